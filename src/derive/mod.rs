//! Rows that are made of many objects together.

pub mod sea;
