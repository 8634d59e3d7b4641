use super::*;

fn utc(text: &str, zone: &str) -> Result<String, String> {
    let now = "2020-06-12T03:03:00Z".parse().unwrap();
    let time = parse(text, &zone.parse().unwrap(), now)?.time(ZoneOffset(0));
    Ok(Moment {
        time,
        zone_offset: ZoneOffset(0),
    }
    .rfc3339(&Zone::Utc))
}

#[test]
fn the_same_minute_in_many_spellings() {
    assert_eq!(FORMS.len(), DATES.len() * CLOCKS.len() + MONTHS.len());
    for text in [
        "2020-06-11 14:03",
        " 2020-6-11t14:03:00 ",
        "2020/06/11 2:03 PM",
        "2020.06.11  2:03pm",
        "2020-06-11 2:03\u{202f}p.m.",
        "20200611T140300Z",
        "11 June 2020 14:03",
        "11-JUN-2020 14:03",
        "Thu, 11 Jun 2020 07:03:00 -0700",
        "June 11th, 2020 at 2:03 pm",
        "2020 jun 11 14:03 UTC",
        "2020-06-11T19:33:00+05:30",
        "2020-06-11T07:03-07",
        "2020-06-11T14-03-00.000Z.jpg",
        "2020-06-11T14-03-00.000Z",
        "Thu Jun 11 14:03:00 UTC 2020",
        "Thu Jun 11 07:03:00 AM PDT 2020",
        "Thu 11 Jun 16:03:00 CEST 2020",
        "Thu 11 Jun 2020 04:03:00 PM CEST",
        "Thu Jun 11 18:03:00 +04 2020",
        "Thu Jun 11 16:03:00 2020 +0200",
        "Thu Jun 11 14:03:00 2020",
        "@1591884180",
        "2020:06:11 14:03:00",
        "2020:06:11 16:03:00.00+02:00",
        "2020-06-11/14/03",
        "/mnt/gate/2020-06-11/07-0700/03.mov",
        "yesterday 2:03pm",
        "13 hours ago",
        "12h 60m ago",
        "/mnt/gate/2020-06-11/07/2020-06-11T07-03-00.000-0700_002.JPG",
    ] {
        assert_eq!(
            utc(text, "utc").as_deref(),
            Ok("2020-06-11T14:03:00.000Z"),
            "{text}"
        );
    }
}

#[test]
fn edges_of_the_day() {
    for (text, zone, expected) in [
        ("2020-06-11 12am", "utc", "2020-06-11T00:00:00.000Z"),
        ("2020-06-11 12 PM", "utc", "2020-06-11T12:00:00.000Z"),
        ("2020-06-11 24:00", "utc", "2020-06-12T00:00:00.000Z"),
        (
            "2020-06-11 00:00:00.1231",
            "utc",
            "2020-06-11T00:00:00.124Z",
        ),
        ("2020-06", "UTC+2", "2020-05-31T22:00:00.000Z"),
        ("June 2020", "gmt-5:30", "2020-06-01T05:30:00.000Z"),
        ("yesterday", "-07:00", "2020-06-10T07:00:00.000Z"),
        ("today", "utc", "2020-06-12T00:00:00.000Z"),
        ("a month ago", "utc", "2020-05-12T03:03:00.000Z"),
        ("@1.2345", "utc", "1970-01-01T00:00:01.235Z"),
        (
            "gate/2020-11-01/01/",
            "America/Los_Angeles",
            "2020-11-01T08:00:00.000Z",
        ),
        (
            "Sun Nov  1 01:30:00 PST 2020",
            "America/Los_Angeles",
            "2020-11-01T09:30:00.000Z",
        ),
        ("25/12/2020", "-08:00", "2020-12-25T08:00:00.000Z"),
        (
            "2018-11-04",
            "America/Sao_Paulo",
            "2018-11-04T03:00:00.000Z",
        ),
        ("2020-11-01", "America/Havana", "2020-11-01T04:00:00.000Z"),
    ] {
        assert_eq!(utc(text, zone).as_deref(), Ok(expected), "{text}");
    }
}

#[test]
fn refusals_say_what_to_type() {
    for (text, advice) in [
        ("06/11/2020", "2020-06-11 or 2020-11-06"),
        ("06/11/20", "year first"),
        (
            "2020-11-01 01:30",
            "2020-11-01T01:30:00.000-08:00 for the second",
        ),
        ("2020-03-08 02:30", "'2020-03-08 03:30'"),
        ("2020-02-30", "no such day"),
        ("2020-06-11 14:61", "no such time"),
        ("2020-06-11 14-03", "could be"),
        ("2020-06-11 13pm", "1 to 12"),
        ("11 ju 2020", "no month"),
        ("2 hours", "write it like"),
        ("@99999999999999", "write it like"),
        ("2020-06-11 14:03 XYZT", "no zone"),
    ] {
        let message = utc(text, "America/Los_Angeles").unwrap_err();
        assert!(message.contains(advice), "{text}: {message}");
    }
}

#[test]
fn letters_that_name_several_zones_go_by_the_view() {
    let text = "Thu Jun 11 14:00:00 IST 2020";
    assert_eq!(
        utc(text, "Asia/Kolkata").unwrap(),
        "2020-06-11T08:30:00.000Z"
    );
    assert_eq!(
        utc(text, "Europe/Dublin").unwrap(),
        "2020-06-11T13:00:00.000Z"
    );
}
