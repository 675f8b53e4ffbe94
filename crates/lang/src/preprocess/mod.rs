//! The preprocessor's directives.

mod condition;
mod expand;
mod glslify;
mod lines;
mod pragma;

use pixelbend_ir::limits::{NAME, NESTING};
use pixelbend_ir::{Diagnostic, Metadata, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use typed_arena::Arena;

use crate::Options;
use crate::lexer::{Excerpt, Kind, Token, lex, weight};
use crate::report::Report;
use crate::types::Language;
use expand::{Macro, Macros};
use lines::Lines;

const DIRECTIVES: [&str; 12] =
    ["define", "undef", "if", "ifdef", "ifndef", "elif", "else", "endif", "error", "warning", "pragma", "include"];

/// The macros that a shader starts with. Its `#version` may change the first two.
const GLSL_MACROS: [(&str, &str); 8] = [
    ("__VERSION__", "300"),
    ("GL_ES", "1"),
    ("GL_FRAGMENT_PRECISION_HIGH", "1"),
    ("GL_OES_standard_derivatives", "1"),
    ("GL_EXT_shader_texture_lod", "1"),
    ("HW_PERFORMANCE", "0"),
    // These two stay as they are, until they get the numbers of the place where they are used.
    ("__FILE__", "__FILE__"),
    ("__LINE__", "__LINE__"),
];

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
    language: Language,
    /// The tokens of each included file, and the files that have asked to be included only once, by their starts.
    included: FxHashMap<u32, std::rc::Rc<[Token<'a>]>>,
    once: FxHashSet<u32>,
    /// What the glslify module that is being read exports, and how many modules there have been.
    exported: Option<&'a str>,
    modules: usize,
    lines: Lines,
    settings: Metadata,
    report: &'r mut Report,
}

/// What is left of a source.
pub struct Preprocessed<'a> {
    /// For the parser, ending with [`Kind::End`].
    pub tokens: Vec<Token<'a>>,
    /// What its pragmas have set.
    pub settings: Metadata,
}

/// Reads the sources one after the other. `arena` holds included text, and the names that `##` makes.
pub fn run<'a>(
    sources: &'a [Excerpt],
    language: Language,
    options: &'a Options,
    arena: &'a Arena<u8>,
    report: &mut Report,
) -> Option<Preprocessed<'a>> {
    let errors = report.errors;
    let mut this = Preprocessor {
        macros: Macros::new(arena),
        open: Vec::new(),
        waiting: Vec::new(),
        output: Vec::new(),
        language,
        included: FxHashMap::default(),
        once: FxHashSet::default(),
        exported: None,
        modules: 0,
        lines: Lines::default(),
        settings: Metadata::new(),
        report,
    };
    let flash = [("AIF_FLASH_TARGET", if options.flash { "1" } else { "0" })];
    let predefined = if language == Language::Glsl { &GLSL_MACROS[..] } else { &flash };
    for (name, body) in predefined.iter().copied().chain(options.defines.iter().map(|(name, body)| (&**name, &**body)))
    {
        this.report.work += (name.len() + body.len()) / 64;
        let mut body = lex(body);
        body.pop();
        this.report.work += body.len();
        this.macros.define(name, Macro::new(None, body));
    }

    let mut end = None;
    for source in sources {
        let mut tokens = source.tokens();
        end = tokens.pop();
        this.file(&tokens, 0);
    }
    this.flush();
    if let Some(open) = this.open.last() {
        this.report.error(open.span, "this conditional has no `#endif`");
    }
    if let Some(long) = this.output.iter().find(|token| token.kind == Kind::Name && token.text.len() > NAME.most) {
        this.report.over(NAME, long.span);
    }
    this.output.extend(end);
    this.report.work += this.macros.work;
    (this.report.errors == errors && !this.report.gave_up)
        .then_some(Preprocessed { tokens: this.output, settings: this.settings })
}

impl<'a> Preprocessor<'a, '_> {
    fn is_live(&self) -> bool {
        self.open.last().is_none_or(|conditional| conditional.live)
    }

    /// `depth` counts the files that include it.
    fn file(&mut self, tokens: &[Token<'a>], depth: usize) {
        for line in tokens.chunk_by(|_, next| !next.starts_line) {
            match line {
                _ if self.report.gave_up => return,
                [hash, word, rest @ ..] if hash.is("#") && word.is("include") && self.is_live() => {
                    self.include(word, rest, depth).unwrap_or_else(|error| self.report.add(error))
                }
                [hash, word, owner, rest @ ..]
                    if hash.is("#") && word.is("pragma") && owner.is("glslify") && self.is_live() =>
                {
                    self.glslify(rest, owner.span, depth).unwrap_or_else(|error| self.report.add(error))
                }
                [hash, rest @ ..] if hash.is("#") => self.directive(rest),
                _ if self.is_live() => self.waiting.extend(line),
                _ => {}
            }
        }
    }

    fn include(&mut self, word: &Token, rest: &[Token], depth: usize) -> Result<(), Diagnostic> {
        let (path, span) = match rest {
            [quoted] if quoted.kind == Kind::Text => (quoted.text[1..quoted.text.len() - 1].to_owned(), quoted.span),
            [open, path @ .., close] if open.is("<") && close.is(">") => {
                (path.iter().map(|token| token.text).collect(), open.span.to(close.span))
            }
            _ => return Err(Diagnostic::error(word.span, "expected a path in quotes after `#include`")),
        };
        if depth >= NESTING.most {
            return Err(Diagnostic::over(NESTING, span).help("a file that includes itself needs `#pragma once`"));
        }
        let file = self.report.sources.include(&path, span)?;
        self.read_file(&file, word, depth)
    }

    /// `word` is the directive that asks for it.
    fn read_file(&mut self, file: &crate::File, word: &Token, depth: usize) -> Result<(), Diagnostic> {
        let arena = self.macros.arena;
        if self.once.contains(&file.start) {
            return Ok(());
        }
        let tokens = self.included.entry(file.start).or_insert_with(|| {
            let read = if self.language == Language::Glsl { Excerpt::joined } else { Excerpt::whole };
            let mut tokens = read(&file.text, file.start).tokens_in(arena);
            tokens.pop();
            tokens.into()
        });
        let tokens = tokens.clone();
        // What waits for expansion takes memory, so a token of a file counts for more than one of a macro.
        self.macros.spend(3 * weight(&tokens) + 64, word)?;
        self.file(&tokens, depth + 1);
        Ok(())
    }

    fn version(&mut self, rest: &[Token<'a>]) {
        self.macros.define("__VERSION__", Macro::new(None, rest.iter().take(1).copied().collect()));
        if !rest.iter().any(|token| token.is("es") || token.is("100")) {
            self.macros.undefine("GL_ES");
        }
    }

    fn flush(&mut self) {
        let waiting = std::mem::take(&mut self.waiting);
        let mut output = std::mem::take(&mut self.output);
        self.expand(waiting, &mut output).unwrap_or_else(|error| self.report.add(error));
        self.output = output;
    }

    /// Appends tokens with their macros expanded.
    fn expand(&mut self, tokens: Vec<Token<'a>>, output: &mut Vec<Token<'a>>) -> Result<(), Diagnostic> {
        let first = output.len();
        self.macros.expand(tokens, output)?;
        for token in output[first..].iter_mut().filter(|token| self.language == Language::Glsl && token.inert) {
            let mut position = || self.lines.position(self.report.sources.file_at(token.span.start), token.span.start);
            let number = match token.text {
                "__LINE__" => position().line,
                "__FILE__" => position().file,
                _ => continue,
            };
            token.kind = Kind::Number;
            token.text = self.macros.arena.alloc_str(&number.to_string());
        }
        Ok(())
    }

    /// The operands of a directive, with their macros expanded.
    fn operands(&mut self, rest: &[Token<'a>]) -> Result<Vec<Token<'a>>, Diagnostic> {
        let mut tokens = Vec::new();
        self.expand(condition::without_defined(&self.macros, rest)?, &mut tokens).map(|()| tokens)
    }

    fn renumber(&mut self, word: &Token, rest: &[Token<'a>]) {
        self.flush();
        match self.operands(rest).and_then(|tokens| condition::line_and_file(&tokens, word.span)) {
            Ok((line, number)) => {
                let end = rest.last().unwrap_or(word).span.start;
                self.lines.renumber(self.report.sources.file_at(end), end, line, number);
            }
            Err(error) if error.limit.is_some() => self.report.add(error),
            Err(_) => self.report.warn(word.span, "`#line` needs a number, so this one is ignored"),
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
            "pragma" if message() == "once" => _ = self.once.insert(self.report.sources.file_at(word.span.start).start),
            "pragma" if rest.first().is_some_and(|owner| owner.is("pixelbend")) => {
                pragma::read(&rest[1..], word.span, self.language, &mut self.settings, self.report)
            }
            "pragma" => {}
            "version" if self.language == Language::Glsl => self.version(rest),
            "line" if self.language == Language::Glsl => self.renumber(word, rest),
            "extension" if self.language == Language::Glsl => {}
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
        self.operands(rest).and_then(|tokens| condition::holds(&tokens, word.span)).unwrap_or_else(|error| {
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
