//! Lenient reading of the JSON that shaders come with.

use jsonc_parser::ast::{Object, Value};
use pixelbend_ir::{MetadataValue, Span};

use crate::report::Report;

/// `start` is where the text begins in its file, and `what` is its name in an error.
pub fn parse<'a>(json: &'a str, start: usize, what: &str, report: &mut Report) -> Option<Value<'a>> {
    let parsed = jsonc_parser::parse_to_ast(json, &Default::default(), &Default::default()).map_err(|error| {
        let span = Span::new(start + error.range().start, start + error.range().end);
        report.error(span, format!("malformed JSON in {what}: {}", error.kind().to_string().to_lowercase()));
    });
    parsed.ok()?.value
}

pub fn member<'v, 'a>(object: &'v Object<'a>, key: &str) -> Option<&'v Value<'a>> {
    object
        .properties
        .iter()
        .rfind(|property| property.name.as_str().eq_ignore_ascii_case(key))
        .map(|property| &property.value)
}

pub fn text<'v>(object: &'v Object, key: &str) -> Option<&'v str> {
    Some(&member(object, key)?.as_string_lit()?.value)
}

pub fn items<'v, 'a>(object: &'v Object<'a>, key: &str) -> &'v [Value<'a>] {
    member(object, key).and_then(Value::as_array).map_or(&[], |array| &array.elements)
}

/// Files write numbers as booleans and as text too.
pub fn number(value: &Value) -> Option<f64> {
    match value {
        Value::NumberLit(number) => number.value.parse().ok(),
        Value::BooleanLit(truth) => Some(truth.value.into()),
        Value::StringLit(text) => text.value.trim().parse().ok().or(text.value.parse::<bool>().ok().map(f64::from)),
        _ => None,
    }
}

pub fn entry(key: &str, text: impl Into<String>) -> (String, MetadataValue) {
    (key.into(), MetadataValue::Text(text.into()))
}
