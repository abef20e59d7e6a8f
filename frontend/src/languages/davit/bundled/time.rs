//! `time`: dates and times, as milliseconds since 1970 began in UTC.
//!
//! The rules of the zones are part of Davit, so they are the same on every system and in the
//! sandbox. Only the zone `local` comes from the host.

use std::fmt::Display;

use davit_runtime::host::LocalZone;
use davit_runtime::primitive::FromValue;
use davit_runtime::value::{Map, Text, number};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed};
use foldhash::HashMap;
use jiff::civil::{DateTime, Time};
use jiff::fmt::strtime::{BrokenDownTime, Config, PosixCustom};
use jiff::fmt::temporal::{DateTimeParser, Pieces};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone, TimeZoneDatabase};
use jiff::{Span, Timestamp, ZonedDateTime};

use crate::languages::davit::fields::{converted_field, expect_fields, record, required_field};

const FIELDS: [&str; 10] = [
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "second",
    "millisecond",
    "weekday",
    "day-of-year",
    "offset",
];
/// The cache starts afresh when it holds this many zones.
const CACHED_ZONES: usize = 1024;
const NANOSECONDS_IN_A_MILLISECOND: i128 = 1_000_000;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `time`",
    words: &[
        Primitive::new(
            "time.parse",
            "( s -- ms )",
            "Reads a time with its offset, as in RFC 3339. A date alone is its midnight in UTC.",
        )
        .examples(&[("import: time  '1970-01-01T01:00:01.5+01:00' time.parse .", "1500")])
        .changes_nothing()
        .does(fixed!(parse)),
        Primitive::new(
            "time.parse-as",
            "( s pattern zone -- ms )",
            "Reads a time by a pattern of `time.format`. The zone applies unless the text has an \
             offset.",
        )
        .examples(&[("import: time  '02/01/1970' '%d/%m/%Y' 'UTC' time.parse-as .", "86400000")])
        .changes_nothing()
        .does(fixed!(parse_as)),
        Primitive::new(
            "time.format",
            "( ms pattern zone -- s )",
            "Fills in the patterns of `strftime`; `%3f` is the milliseconds, and `%:z` the offset \
             with a colon. A zone is a name, an offset such as `'+05:30'`, or `'local'`.",
        )
        .examples(&[(
            "import: time  0 '%a %F %H:%M %Z' 'Europe/Berlin' time.format .",
            "Thu 1970-01-01 01:00 CET",
        )])
        .changes_nothing()
        .does(fixed!(format)),
        Primitive::new(
            "time.add",
            "( ms span zone -- ms )",
            "Adds a span such as `'1 month 2 days'`, `'-90 minutes'` or `'P1Y'`. Days and longer \
             units go by the calendar, and shorter ones are exact.",
        )
        .examples(&[(
            "import: time  '2024-01-31' time.parse '1 month' 'UTC' time.add\n\
             '%F' 'UTC' time.format .",
            "2024-02-29",
        )])
        .changes_nothing()
        .does(fixed!(add)),
        Primitive::new(
            "time.fields",
            "( ms zone -- map )",
            "The `'year'`, `'month'`, `'day'`, `'hour'`, `'minute'`, `'second'`, `'millisecond'`, \
             `'weekday'` (Monday is 1), `'day-of-year'`, and `'offset'` from UTC in seconds.",
        )
        .examples(&[("import: time  0 'Asia/Tokyo' time.fields 'hour' at .", "9")])
        .changes_nothing()
        .does(fixed!(fields)),
        Primitive::new(
            "time.from-fields",
            "( map zone -- ms )",
            "The time with those fields, of which only the year is needed. `'offset'` chooses \
             between two passes of an hour; `'weekday'` and `'day-of-year'` have no say.",
        )
        .examples(&[("import: time  #[ :year 1970 :minute 1 ]# 'UTC' time.from-fields .", "60000")])
        .changes_nothing()
        .does(fixed!(from_fields)),
    ],
};

/// `time.parse`
fn parse(_: &mut Vm, text: Gc<Text>) -> Result<i64> {
    let refusal = |why: &dyn Display| {
        failure(format!("{:?} is not a time in RFC 3339", Value::Text(text)), why)
            .hint("`time.parse-as` takes a pattern, such as '%d/%m/%Y %H:%M', and a zone")
    };
    let trimmed = text.trim();
    // ISO 8601 may leave out the hyphens, but so do dates in any other order.
    if trimmed.as_bytes().get(4) != Some(&b'-') {
        return Err(refusal(&"it must start as 2031-07-15 does"));
    }
    let pieces = Pieces::parse(trimmed).map_err(|cause| refusal(&cause))?;
    let offset = match (pieces.to_numeric_offset(), pieces.time(), pieces.time_zone_annotation()) {
        (Some(offset), ..) => offset,
        (None, None, None) => Offset::UTC,
        _ => return Err(refusal(&"it has no offset, such as Z or +02:00")),
    };
    let civil = pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight()));
    offset.to_timestamp(civil).map(milliseconds).map_err(|cause| refusal(&cause))
}

/// `time.parse-as`
fn parse_as(vm: &mut Vm, text: Gc<Text>, pattern: Gc<Text>, zone: Gc<Text>) -> Result<i64> {
    let zone = zone_named(vm, &zone)?;
    let refusal = |why: &dyn Display| {
        let (text, pattern) = (Value::Text(text), Value::Text(pattern));
        failure(format!("{text:?} is not a time in the pattern {pattern:?}"), why)
    };
    let parsed = BrokenDownTime::parse(pattern.as_str(), text.trim()).map_err(|it| refusal(&it))?;
    // `%Y` would take the 24 of 02/03/24 for a year of the first century.
    if parsed.year().is_some_and(|year| year < 1000 && !text.contains(&format!("{year:04}"))) {
        return Err(refusal(&"its year has too few digits").hint("`%y` reads a year of two"));
    }
    resolve(parsed, &zone).map(milliseconds).map_err(|cause| refusal(&cause))
}

/// A missing month, day or time of day is the first.
fn resolve(
    mut parsed: BrokenDownTime,
    zone: &TimeZone,
) -> std::result::Result<Timestamp, jiff::Error> {
    let has_week = parsed.iso_week().or(parsed.sunday_based_week()).or(parsed.monday_based_week());
    if parsed.day().is_none() && parsed.day_of_year().is_none() && has_week.is_none() {
        parsed.set_month(parsed.month().or(Some(1)))?;
        parsed.set_day(Some(1))?;
    }
    if parsed.timestamp().is_some()
        || parsed.offset().is_some()
        || parsed.iana_time_zone().is_some()
    {
        return Ok(parsed.to_zoned_datetime_with(&TimeZoneDatabase::bundled())?.timestamp());
    }
    zone.to_timestamp(parsed.to_datetime()?)
}

/// `time.format`
fn format(vm: &mut Vm, time: Value, pattern: Gc<Text>, zone: Gc<Text>) -> Result<Gc<Text>> {
    let parts = BrokenDownTime::from(&in_zone(vm, time, &zone)?);
    let config = Config::new().custom(PosixCustom::new());
    let text = parts.to_string_with_config(&config, pattern.as_str()).map_err(|cause| {
        failure(format!("{:?} is not a pattern for a time", Value::Text(pattern)), cause)
    })?;
    Ok(vm.heap.text_from_string(text))
}

/// `time.add`
fn add(vm: &mut Vm, time: Value, span: Gc<Text>, zone: Gc<Text>) -> Result<i64> {
    let shown = Value::Text(span);
    let span: Span = span.trim().parse().map_err(|cause| {
        failure(format!("{shown:?} is not a span of time"), cause)
            .hint("write the largest unit first, as in '1 year 2 weeks 3 hours' or '-1 day'")
    })?;
    let sum = in_zone(vm, time, &zone)?.checked_add(span);
    let sum = sum.map_err(|cause| failure(format!("cannot add {shown:?} to {time:?}"), cause))?;
    Ok(milliseconds(sum.timestamp()))
}

/// `time.fields`
fn fields(vm: &mut Vm, time: Value, zone: Gc<Text>) -> Result<Gc<Map>> {
    let time = in_zone(vm, time, &zone)?;
    let values: [i64; FIELDS.len()] = [
        time.year().into(),
        time.month().into(),
        time.day().into(),
        time.hour().into(),
        time.minute().into(),
        time.second().into(),
        time.millisecond().into(),
        time.weekday().to_monday_one_offset().into(),
        time.day_of_year().into(),
        time.offset().seconds().into(),
    ];
    record(&vm.heap, FIELDS.into_iter().zip(values.map(Value::Int)))
}

/// `time.from-fields`
fn from_fields(vm: &mut Vm, fields: Gc<Map>, zone: Gc<Text>) -> Result<i64> {
    expect_fields(&fields, "a time", &FIELDS)?;
    required_field(&fields, "the time", "year")?;
    let impossible = |cause| failure("there is no such time", cause);
    let civil = DateTime::new(
        number_field(&fields, "year")?.unwrap_or(0),
        number_field(&fields, "month")?.unwrap_or(1),
        number_field(&fields, "day")?.unwrap_or(1),
        number_field(&fields, "hour")?.unwrap_or(0),
        number_field(&fields, "minute")?.unwrap_or(0),
        number_field(&fields, "second")?.unwrap_or(0),
        0,
    );
    let millisecond = number_field(&fields, "millisecond")?.unwrap_or(0);
    let civil = civil.and_then(|it| it.with().millisecond(millisecond).build());
    let (civil, zone) = (civil.map_err(impossible)?, zone_named(vm, &zone)?);
    let passes = zone.to_ambiguous_timestamp(civil);
    let chosen = match (passes.offset(), number_field::<i32>(&fields, "offset")?) {
        (AmbiguousOffset::Fold { after, .. }, Some(offset)) if after.seconds() == offset => {
            passes.later()
        }
        _ => passes.compatible(),
    };
    chosen.map(milliseconds).map_err(impossible)
}

fn number_field<T: TryFrom<i64>>(fields: &Map, name: &str) -> Result<Option<T>> {
    converted_field(fields, name, |value| {
        let out_of_range = |_| Error::new(ErrorKind::Range, format!("{value:?} is out of range"));
        T::try_from(i64::from_value(value)?).map_err(out_of_range)
    })
}

fn in_zone(vm: &mut Vm, time: Value, zone: &str) -> Result<ZonedDateTime> {
    let time = match time {
        Value::Float(it) => number::integer_from_float(&vm.heap, it.floor())?,
        _ => time,
    };
    let timestamp = Timestamp::from_millisecond(i64::from_value(time)?).map_err(|_| {
        Error::new(ErrorKind::Range, format!("the time {time:?} is beyond the years ±9999"))
    })?;
    Ok(timestamp.to_zoned_datetime(zone_named(vm, zone)?))
}

/// Rounded down, before 1970 too.
fn milliseconds(time: Timestamp) -> i64 {
    time.as_nanosecond().div_euclid(NANOSECONDS_IN_A_MILLISECOND) as i64
}

#[derive(Default, Trace)]
#[trace(plain)]
struct Zones(HashMap<Box<str>, TimeZone>);

impl State for Zones {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

fn zone_named(vm: &mut Vm, name: &str) -> Result<TimeZone> {
    if let Some(zone) = vm.state::<Zones>().0.get(name) {
        return Ok(zone.clone());
    }
    let zone = if name == "local" { local_zone(vm)? } else { look_up_zone(name)? };
    let Zones(zones) = vm.state();
    if zones.len() >= CACHED_ZONES {
        zones.clear();
    }
    zones.insert(name.into(), zone.clone());
    Ok(zone)
}

fn local_zone(vm: &Vm) -> Result<TimeZone> {
    match vm.host.clock()?.local_zone() {
        LocalZone::Named(name) => look_up_zone(&name).map_err(|it| it.within("the variable TZ")),
        LocalZone::Rules(rules) => TimeZone::tzif("local", &rules)
            .map_err(|cause| failure("cannot read the system's time zone", cause)),
    }
}

fn look_up_zone(name: &str) -> Result<TimeZone> {
    DateTimeParser::new().parse_time_zone_with(&TimeZoneDatabase::bundled(), name).map_err(|_| {
        Error::new(ErrorKind::Range, format!("unknown time zone '{name}'"))
            .hint("zones are written like 'Europe/Berlin', 'UTC', '+05:30' or 'local'")
    })
}

fn failure(what: impl Display, why: impl Display) -> Error {
    Error::new(ErrorKind::Range, format!("{what}: {why}"))
}
