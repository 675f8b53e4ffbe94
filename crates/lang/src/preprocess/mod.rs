//! The preprocessor's directives.

mod condition;
mod expand;

use pixelbend_ir::{Diagnostic, Span};
use typed_arena::Arena;

use crate::Options;
use crate::lexer::{Excerpt, Kind, Token, lex};
use crate::report::Report;
use expand::{Macro, Macros};

const DIRECTIVES: [&str; 11] =
    ["define", "undef", "if", "ifdef", "ifndef", "elif", "else", "endif", "error", "warning", "pragma"];

/// An `#if` that is open.
struct Conditional {
    span: Span,
    /// Whether the current branch is kept.
    live: bool,
    /// Whether no later branch can be.
    settled: bool,
    in_else: bool,
}

struct Preprocessor<'a, 'r> {
    macros: Macros<'a>,
    open: Vec<Conditional>,
    /// Kept tokens that wait for expansion.
    waiting: Vec<Token<'a>>,
    output: Vec<Token<'a>>,
    report: &'r mut Report,
}

/// The tokens for the parser, ending with [`Kind::End`]. `arena` holds the names that `##` makes.
pub fn run<'a>(
    source: &'a Excerpt,
    options: &'a Options,
    arena: &'a Arena<u8>,
    report: &mut Report,
) -> Option<Vec<Token<'a>>> {
    let errors = report.errors;
    let mut this = Preprocessor { macros: Macros::new(arena), open: vec![], waiting: vec![], output: vec![], report };
    let given = options.defines.iter().map(|(name, body)| (name.as_str(), body.as_str()));
    for (name, body) in [("AIF_FLASH_TARGET", if options.flash { "1" } else { "0" })].into_iter().chain(given) {
        let mut body = lex(body);
        body.pop();
        this.report.work += body.len();
        this.macros.define(name, Macro::new(None, body));
    }

    let mut tokens = source.tokens();
    let end = tokens.pop()?;
    for line in tokens.chunk_by(|_, next| !next.starts_line) {
        match line {
            _ if this.report.gave_up => return None,
            [hash, rest @ ..] if hash.is("#") => this.directive(rest),
            _ if this.is_live() => this.waiting.extend(line),
            _ => {}
        }
    }
    this.flush();
    if let Some(open) = this.open.last() {
        this.report.error(open.span, "this conditional has no `#endif`");
    }
    this.output.push(end);
    this.report.work += this.macros.work;
    (this.report.errors == errors).then_some(this.output)
}

impl<'a> Preprocessor<'a, '_> {
    fn is_live(&self) -> bool {
        self.open.last().is_none_or(|conditional| conditional.live)
    }

    fn flush(&mut self) {
        let waiting = std::mem::take(&mut self.waiting);
        if let Err(error) = self.macros.expand(waiting, &mut self.output) {
            self.report.add(error);
        }
    }

    fn directive(&mut self, line: &[Token<'a>]) {
        let [word, rest @ ..] = line else { return };
        let message = || rest.iter().map(|token| token.text).collect::<Vec<_>>().join(" ");
        match word.text {
            "if" | "ifdef" | "ifndef" => {
                let outer = self.is_live();
                let live = outer && self.test(word, rest);
                self.open.push(Conditional { span: word.span, live, settled: live || !outer, in_else: false });
            }
            "elif" | "else" | "endif" => self.next_branch(word, rest),
            _ if !self.is_live() => {}
            "define" | "undef" => {
                self.flush();
                match self.name(word, rest) {
                    Some(name) if word.is("undef") => self.macros.undefine(name),
                    Some(name) => self.define(name, &rest[1..]),
                    None => {}
                }
            }
            "error" => self.report.error(word.span, format!("#error {}", message())),
            "warning" => self.report.warn(word.span, format!("#warning {}", message())),
            "pragma" => {}
            "include" => self.report.error(word.span, "`#include` is not supported: a kernel never reads other files"),
            other => self.report.unknown(word.span, "the directive", other, DIRECTIVES),
        }
    }

    fn next_branch(&mut self, word: &Token, rest: &[Token<'a>]) {
        let Some(before) = self.open.pop() else {
            return self.report.error(word.span, format!("`#{}` has no `#if`", word.text));
        };
        if word.is("endif") {
            return;
        }
        if before.in_else {
            self.report.error(word.span, format!("`#{}` comes after `#else`", word.text));
        }
        let live = !before.settled && (word.is("else") || self.test(word, rest));
        self.open.push(Conditional { live, settled: before.settled || live, in_else: word.is("else"), ..before });
    }

    fn name(&mut self, word: &Token, rest: &[Token<'a>]) -> Option<&'a str> {
        let name = rest.first().filter(|token| token.kind == Kind::Name);
        if name.is_none() {
            self.report
                .error(rest.first().unwrap_or(word).span, format!("expected a macro name after `#{}`", word.text));
        }
        name.map(|token| token.text)
    }

    fn test(&mut self, word: &Token, rest: &[Token<'a>]) -> bool {
        if word.is("ifdef") || word.is("ifndef") {
            return self.name(word, rest).is_some_and(|name| self.macros.is_defined(name) == word.is("ifdef"));
        }
        condition::holds(&mut self.macros, word.span, rest).unwrap_or_else(|error| {
            self.report.add(error);
            false
        })
    }

    fn define(&mut self, name: &'a str, rest: &[Token<'a>]) {
        let Some(open) = rest.first().filter(|token| token.is("(") && !token.after_space) else {
            return self.macros.define(name, Macro::new(None, rest.to_vec()));
        };
        let close = rest.iter().position(|token| token.is(")"));
        let list = &rest[1..close.unwrap_or(1)];
        let alternates =
            list.iter().enumerate().all(|(i, t)| if i % 2 == 0 { t.kind == Kind::Name } else { t.is(",") });
        match close {
            Some(close) if alternates && list.last().is_none_or(|last| !last.is(",")) => {
                let parameters = list.iter().step_by(2).map(|token| token.text).collect();
                self.macros.define(name, Macro::new(Some(parameters), rest[close + 1..].to_vec()));
            }
            _ => self.report.add(
                Diagnostic::error(open.span, format!("the parameters of `{name}` must be names between commas"))
                    .help("put a space before `(` if it begins the replacement"),
            ),
        }
    }
}
