//! `#pragma pixelbend <key> <value>`, which is to a shader what metadata is to a kernel.

use pixelbend_ir::sampling::Sampling;
use pixelbend_ir::{Diagnostic, Metadata, MetadataValue, Span, settings};

use crate::lexer::Token;
use crate::report::Report;
use crate::types::Language;

/// Adds what the words after `pixelbend` say to `stated`, or warns of them.
pub fn read(words: &[Token], directive: Span, language: Language, stated: &mut Metadata, report: &mut Report) {
    let keys = || settings::ALL.map(|setting| setting.key).join(" or ");
    let warning = match words {
        _ if language != Language::Glsl => {
            Diagnostic::warning(directive, "only a shader has this pragma, so it is ignored")
                .help("put it in the kernel's metadata, such as `edge: \"clamp\";`")
        }
        [key, input, words @ ..] if key.is("sampling") && !words.is_empty() => {
            let words = words.iter().map(|word| word.text);
            let Err(word) = Sampling::parse(words.clone()) else {
                return stated.push((
                    format!("sampling.{}", input.text),
                    MetadataValue::Text(words.collect::<Vec<_>>().join(" ")),
                ));
            };
            Diagnostic::warning(directive, format!("`{word}` is no way of sampling, so this pragma is ignored"))
                .help(format!("use some of: {}", Sampling::WORDS))
        }
        [key, value] => match settings::named(key.text) {
            Some(setting) if setting.values.contains(&value.text) => {
                stated.retain(|(known, _)| known != key.text);
                return stated.push((key.text.into(), MetadataValue::Text(value.text.into())));
            }
            Some(setting) => setting.refusal(value.text, value.span),
            None => Diagnostic::warning(key.span, format!("there is no setting `{}`, so it is ignored", key.text))
                .help(format!("use {}", keys())),
        },
        _ => Diagnostic::warning(directive, "this pragma cannot be read, so it is ignored")
            .help(format!("write {}, and then one value", keys())),
    };
    report.add(warning);
}
