//! glslify's modules: `#pragma glslify: name = require(path)` and `#pragma glslify: export(name)`.
//!
//! A module is included, and then all that it defines is renamed: its export to the name that was asked for, and the
//! rest to names that nothing else has.

use pixelbend_ir::limits::NESTING;
use pixelbend_ir::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::Preprocessor;
use crate::File;
use crate::lexer::{Kind, Token, lex};
use crate::types::Language;

/// What a shader shares with its host, and with every module.
const SHARED: [&str; 6] = ["uniform", "varying", "attribute", "in", "out", "precision"];

/// The functions, structs and variables that some code defines outside any function.
fn defined_names<'a>(tokens: &[Token<'a>]) -> Vec<&'a str> {
    let (mut names, mut depth, mut is_shared) = (Vec::new(), 0, false);
    for (index, token) in tokens.iter().enumerate() {
        let follows_type =
            index > 0 && (tokens[index - 1].kind == Kind::Name || matches!(tokens[index - 1].text, "," | "}"));
        let ends_name =
            tokens.get(index + 1).is_some_and(|next| matches!(next.text, "(" | "=" | ";" | "," | "{" | "["));
        match token.text {
            "(" | "{" | "[" => depth += 1,
            ")" | "}" | "]" => depth -= 1,
            _ if depth != 0 => {}
            ";" => is_shared = false,
            word if SHARED.contains(&word) => is_shared = true,
            name if token.kind == Kind::Name && follows_type && ends_name && !is_shared => names.push(name),
            _ => {}
        }
    }
    names.retain(|name| Language::Glsl.type_named(name).is_none());
    names
}

impl<'a> Preprocessor<'a, '_> {
    /// `words` follow `glslify`. `depth` counts the files that include this one.
    pub(super) fn glslify(&mut self, words: &[Token<'a>], span: Span, depth: usize) -> Result<(), Diagnostic> {
        let texts: Vec<_> = words.iter().map(|word| word.text).collect();
        let end = texts.iter().rposition(|&text| text == ")").unwrap_or(0);
        match texts[..end] {
            [":", "export", "(", name] => self.exported = Some(name),
            [":", alias, "=", "require", "(", _, ..] => return self.require(alias, &words[5..end], span, depth),
            _ => {
                let error = Diagnostic::error(span, "this pragma of glslify's cannot be read");
                return Err(error.help("write `glslify: name = require(path)` or `glslify: export(name)`"));
            }
        }
        Ok(())
    }

    /// As Node finds a module, with `.glsl` for `.js`.
    fn module_at(&mut self, path: &str, span: Span) -> Result<File, Diagnostic> {
        let sources = &mut self.report.sources;
        let mut attempt = |ending: &str| sources.include(&format!("{path}{ending}"), span);
        let found =
            attempt("").or_else(|error| attempt(".glsl").or_else(|_| attempt("/index.glsl")).map_err(|_| error));
        found.or_else(|error| {
            let manifest = attempt("/package.json").map_err(|_| error.clone())?;
            let root = jsonc_parser::parse_to_ast(&manifest.text, &Default::default(), &Default::default())
                .ok()
                .and_then(|parsed| parsed.value);
            let field = |key| Some(&root.as_ref()?.as_object()?.get_string(key)?.value);
            let main = ["glslify", "main"].into_iter().filter_map(field).find(|main| !main.ends_with(".js"));
            attempt(&format!("/{}", main.ok_or(error)?))
        })
    }

    /// The arguments are a path, and then any `its_name = one_of_ours`.
    fn require(&mut self, alias: &'a str, arguments: &[Token<'a>], span: Span, depth: usize) -> Result<(), Diagnostic> {
        if depth >= NESTING.most {
            return Err(Diagnostic::over(NESTING, span).help("a module cannot require itself"));
        }
        let mut arguments = arguments.split(|token| token.is(","));
        let path: String = arguments.next().into_iter().flatten().map(|token| token.text).collect();
        let file = self.module_at(path.trim_matches(['"', '\'']), span)?;
        self.flush();
        let (first, outer) = (self.output.len(), self.exported.take());
        self.read_file(&file, &Token { span, ..lex("")[0] }, depth)?;
        self.flush();
        let exported = std::mem::replace(&mut self.exported, outer).ok_or_else(|| {
            Diagnostic::error(span, format!("{} exports nothing", file.name))
                .help("end it with `#pragma glslify: export(name)`")
        })?;

        self.modules += 1;
        let arena = self.macros.arena;
        let private = |name| (name, &*arena.alloc_str(&format!("{name}_module{}", self.modules)));
        let mut renamed: FxHashMap<_, _> = defined_names(&self.output[first..]).into_iter().map(private).collect();
        renamed.insert(exported, alias);
        let mut given = FxHashMap::default();
        for argument in arguments {
            match argument {
                [name, equals, value @ ..] if equals.is("=") => given.insert(name.text, value),
                _ => return Err(Diagnostic::error(span, "expected `name = value` after the path")),
            };
        }
        let mut is_member = false;
        for token in self.output.split_off(first) {
            let name = Some(token.text).filter(|_| !is_member);
            let value = name.and_then(|name| given.get(name));
            self.macros.spend(value.map_or(token.weight(), |value| value.len()), &token)?;
            match value {
                Some(value) => self.output.extend(*value),
                None => self
                    .output
                    .push(Token { text: name.and_then(|name| renamed.get(name)).unwrap_or(&token.text), ..token }),
            }
            is_member = token.is(".");
        }
        Ok(())
    }
}
