//! Zones by the letters that `date` prints, such as `CEST`.

use std::collections::BTreeSet;

use jiff::tz::{self, TimeZone};

use crate::view::{Local, Zone, ZoneOffset};

/// What `letters` mean at `local`: in the view's zone or this machine's, or else wherever they are
/// used, if that is all the same.
pub fn offset(letters: &str, local: Local, zone: &Zone) -> Result<ZoneOffset, String> {
    let mut near = Vec::from_iter(TimeZone::try_system());
    if let Zone::Named(named) = zone {
        near.insert(0, named.clone());
    }
    if let Some(found) = near.iter().find_map(|zone| meaning(letters, local, zone)) {
        return Ok(found);
    }
    let mut meanings = BTreeSet::new();
    for name in tz::db().available() {
        if let Ok(zone) = TimeZone::get(name.as_str()) {
            meanings.extend(meaning(letters, local, &zone));
        }
    }
    let letters = letters.to_ascii_uppercase();
    let texts: Vec<String> = meanings.iter().map(|offset| offset.text(":")).collect();
    match meanings.first() {
        Some(only) if meanings.len() == 1 => Ok(*only),
        Some(_) => Err(format!(
            "{letters} could be {}; write the offset instead",
            texts.join(" or ")
        )),
        None => Err(format!(
            "no zone is called {letters} on that day; write an offset like -07:00"
        )),
    }
}

fn meaning(letters: &str, local: Local, zone: &TimeZone) -> Option<ZoneOffset> {
    let readings = zone.to_ambiguous_timestamp(local.civil());
    for instant in [readings.earlier().ok()?, readings.later().ok()?] {
        let info = zone.to_offset_info(instant);
        if info.abbreviation().eq_ignore_ascii_case(letters) {
            return Some(ZoneOffset(info.offset().seconds()));
        }
    }
    None
}
