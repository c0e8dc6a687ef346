//! Rows that are made of many objects together.

pub mod merged;
pub mod sea;
