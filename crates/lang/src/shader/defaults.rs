//! The defaults that gl-transitions keep in comments: `uniform float a /* = 1 */, b; // = 2`.

use pixelbend_ir::{Diagnostic, Span};
use typed_arena::Arena;

use crate::ast::{Declaration, Expr, ExprKind, Item, Role, Unit};
use crate::lexer::{Token, lex, scan};
use crate::report::Report;

/// How far after a name its comment is looked for.
const REACH: usize = 1024;

/// Makes each such comment the initial value of its uniform.
pub fn read<'a>(unit: &mut Unit<'a>, arena: &'a Arena<u8>, report: &mut Report) {
    for item in &mut unit.items {
        let Item::Variable(Role::Parameter, Declaration { ty, name, value: value @ None, .. }) = item else { continue };
        let file = report.sources.file_at(name.span.start).clone();
        let after = file.text.get((name.span.end - file.start) as usize..).unwrap_or_default();
        let after = &after[..after.char_indices().nth(REACH).map_or(after.len(), |(offset, _)| offset)];
        let Some(text) = comment(after).and_then(|comment| comment.trim_start().strip_prefix('=')) else { continue };
        let start = name.span.end as usize + (text.as_ptr().addr() - after.as_ptr().addr());
        let span = Span::new(start, start + text.len());
        let tokens: Vec<_> = lex(arena.alloc_str(text)).into_iter().map(|token| Token { span, ..token }).collect();
        let is_plain = |token: &Token| {
            token.kind != crate::lexer::Kind::Name
                || matches!(token.text, "true" | "false")
                || token.text.contains("vec")
        };
        match crate::parser::literal(&tokens, &mut Report::default())
            .filter(|_| is_plain(&tokens[0]) || tokens[1].is("("))
        {
            Some(literal) if ty.lengths.is_empty() => {
                *value = Some(Expr { kind: ExprKind::Call(ty.name, vec![literal]), span })
            }
            Some(literal) => *value = Some(literal),
            None => report.add(Diagnostic::warning(
                span,
                format!("this is no default that can be read, so `{}` is zero", name.text),
            )),
        }
    }
}

/// The comment that belongs to a name, given the text after it.
fn comment(after: &str) -> Option<&str> {
    let end_of = |symbols: &[&str]| {
        scan(after).find(|token| symbols.contains(&token.text)).map(|token| token.span.start as usize)
    };
    let (own, rest) = (&after[..end_of(&[",", ";"])?], after[end_of(&[";"])? + 1..].trim_start_matches([' ', '\t']));
    fn block(text: &str) -> Option<&str> {
        Some(text.split_once("/*")?.1.split_once("*/")?.0)
    }
    block(own)
        .or_else(|| rest.strip_prefix("//")?.lines().next())
        .or_else(|| block(rest).filter(|_| rest.starts_with("/*")))
}
