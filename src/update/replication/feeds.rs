//! Works out which servers an update follows, and for which of the import's extracts.

use anyhow::{Result, ensure};
use itertools::Itertools;

use crate::postgres::bookkeeping::Extracts;
use crate::read::{fetch, is_same_server};
use crate::state::ExtractSet;

/// What the command says of that.
#[derive(Clone, Copy)]
pub struct FeedChoice<'a> {
    /// In place of the servers on record.
    pub server: Option<&'a str>,
    /// In place of all.
    pub regions: &'a [String],
}

/// A server, and the extracts that its changes are for.
#[derive(Clone, PartialEq)]
pub struct Feed {
    /// It may have a password.
    pub url: String,
    pub extracts: ExtractSet,
}

impl FeedChoice<'_> {
    /// At least one. `earlier` are those that the command has followed so far.
    pub(super) fn feeds(&self, extracts: &Extracts, earlier: &[Feed]) -> Result<Vec<Feed>> {
        let named = extracts.named(self.regions)?;
        let Some(url) = self.server else {
            return recorded_feeds(extracts, if named.is_empty() { extracts.all() } else { named });
        };
        let mut chosen = named;
        if chosen.is_empty() {
            chosen = earlier.iter().fold(extracts.following(url), |set, feed| set.with(&feed.extracts));
        }
        if chosen.is_empty() {
            ensure!(
                !extracts.has_settled_servers,
                "no region follows {}. Say which it is for with --region. The regions are: {}",
                fetch::redact(url),
                extracts.names(&extracts.all())
            );
            chosen = extracts.all();
        }
        Ok(vec![Feed { url: url.into(), extracts: chosen }])
    }

    /// What the user should know of the feeds that this has led to.
    pub(super) fn remarks(&self, extracts: &Extracts, feeds: &[Feed]) -> Vec<String> {
        let mut remarks: Vec<String> = feeds.iter().filter_map(|feed| feed.warning_of_other_server(extracts)).collect();
        if !self.regions.is_empty() {
            return remarks;
        }
        let left_out = feeds.iter().fold(extracts.all(), |rest, feed| rest.without(&feed.extracts));
        remarks.extend(extracts.among(&left_out).map(|extract| match extract.server() {
            Some(url) => format!("The region {} follows {}, and is left as it is.", extract.name, fetch::redact(url)),
            None => format!(
                "Warning: the region {0} has no replication server, and is not updated. Give it one with --region {0} --server URL.",
                extract.name
            ),
        }));
        let is_newly_shared = |feed: &&Feed| feed.extracts.numbers().len() > 1 && !feed.is_on_record(extracts);
        remarks.extend(feeds.iter().filter(is_newly_shared).map(|feed| {
            format!(
                "This server is taken to be for all of the regions {}. If it is for one, stop now and name that with --region.",
                extracts.names(&feed.extracts)
            )
        }));
        remarks
    }
}

fn recorded_feeds(extracts: &Extracts, wanted: ExtractSet) -> Result<Vec<Feed>> {
    let mut feeds: Vec<Feed> = Vec::new();
    for (number, extract) in extracts.iter().filter(|&(number, _)| wanted.contains(number)) {
        let Some(url) = extract.server().filter(|url| fetch::is_url(url)) else { continue };
        match feeds.iter_mut().find(|feed| is_same_server(&feed.url, url)) {
            Some(feed) => feed.extracts.insert(number),
            None => feeds.push(Feed { url: url.into(), extracts: ExtractSet::of(number) }),
        }
    }
    ensure!(
        !feeds.is_empty(),
        "the imported file names no replication server. Give one with --server, or name change files"
    );
    Ok(feeds)
}

impl Feed {
    /// Whether all its extracts are known to follow it.
    pub fn is_on_record(&self, extracts: &Extracts) -> bool {
        extracts.among(&self.extracts).all(|extract| extract.follows(&self.url))
    }

    fn warning_of_other_server(&self, extracts: &Extracts) -> Option<String> {
        let servers = extracts.among(&self.extracts).filter_map(|extract| extract.server());
        let others = servers.filter(|url| !is_same_server(url, &self.url)).map(fetch::redact).unique().join(" and ");
        (!others.is_empty()).then(|| {
            format!(
                "Warning: the data is from {others}, and these changes are from {}. If that is another region's server, stop now: its changes would add foreign objects and miss your own.",
                fetch::redact(&self.url)
            )
        })
    }
}
