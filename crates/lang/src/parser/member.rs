//! The kernel's header, metadata, declarations and function heads.

use pixelbend_ir::Diagnostic;

use super::{Parsed, Parser};
use crate::ast::{Declaration, Entry, Expr, ExprKind, Function, Kernel, Name, Parameter, Role, TypeName};
use crate::lexer::Kind;

const ROLES: [(&str, Role); 5] = [
    ("parameter", Role::Parameter),
    ("const", Role::Const),
    ("dependent", Role::Dependent),
    ("input", Role::Input),
    ("output", Role::Output),
];

impl<'a> Parser<'a, '_> {
    pub(super) fn kernel(&mut self) -> Parsed<Kernel<'a>> {
        self.header()?;
        self.expect("kernel")?;
        let name = if self.peek().kind == Kind::Name { self.advance() } else { self.expected("the kernel's name")? };
        let mut kernel = Kernel { metadata: self.metadata()?, ..Kernel::named(name) };
        self.eat(";");
        self.expect("{")?;
        while !self.peek().is("}") && !self.is_over() {
            if self.member(&mut kernel).is_none() {
                self.lost_member = true;
                self.recover();
            }
        }
        if self.lost_member {
            return None;
        }
        self.expect("}")?;
        while self.eat(";") {}
        if self.is_over() { Some(kernel) } else { self.expected("nothing after the kernel") }
    }

    fn header(&mut self) -> Parsed<()> {
        let first = self.peek();
        if first.is("kernel") {
            let warning = Diagnostic::warning(first.span, "the kernel has no version header");
            self.report.add(warning.help("put `<languageVersion: 1.0;>` before it"));
            return Some(());
        }
        if !first.is("<") {
            return self.expected("`<languageVersion: 1.0;>` or `kernel`");
        }
        for Entry { key, value } in self.metadata()? {
            if key.text != "languageVersion" {
                self.report.unknown(key.span, "the header key", key.text, ["languageVersion"]);
            } else if !matches!(value.kind, ExprKind::Float(1.0) | ExprKind::Int(1)) {
                self.report.warn(value.span, "this is read as language version 1.0, the only one there is");
            }
        }
        Some(())
    }

    fn metadata(&mut self) -> Parsed<Vec<Entry<'a>>> {
        let mut entries = Vec::new();
        if !self.eat("<") {
            return Some(entries);
        }
        while !self.eat(">") {
            if self.eat(";") {
                continue;
            }
            let key = if self.peek().kind == Kind::Name { self.advance() } else { self.expected("a key or `>`")? };
            self.expect(":")?;
            let Some(value) = self.metadata_value() else {
                // Going on with the next entry keeps the closing `>` from being taken for another error.
                while !matches!(self.peek().text, ";" | ">" | "{" | "}" | "") {
                    self.advance();
                }
                if self.peek().is(";") || self.peek().is(">") { continue } else { return None }
            };
            entries.push(Entry { key, value });
            if self.peek().is(">") || self.ahead(1).is(":") {
                self.report.warn(self.previous(), "a `;` should follow this metadata value");
            } else {
                self.expect(";")?;
            }
        }
        Some(entries)
    }

    pub(super) fn member(&mut self, kernel: &mut Kernel<'a>) -> Parsed<()> {
        let first = self.peek();
        if self.eat(";") {
            return Some(());
        }
        if let Some(&(_, role)) = ROLES.iter().find(|(word, _)| self.eat(word)) {
            kernel.members.extend(self.declarations(role)?.into_iter().map(|declaration| (role, declaration)));
            return self.semicolon();
        }
        if first.is("import") {
            let help = "put the library's functions in a file of their own, and `#include` that";
            self.report.add(Diagnostic::error(first.span, "`import` is not supported").help(help));
            return None;
        }
        let is_type = |token: crate::lexer::Token| self.language.type_named(token.text).is_some();
        if !is_type(first) && is_type(self.ahead(1)) && first.kind == Kind::Name {
            self.report.unknown(first.span, "the keyword", first.text, ROLES.map(|(word, _)| word));
            return None;
        }
        let (result, name) = (self.ty()?, self.name("a name")?);
        if !self.eat("(") {
            let error = Diagnostic::error(name.span, format!("`{}` needs a role outside a function", name.text));
            self.report.add(error.help("put `parameter`, `const`, `dependent`, `input` or `output` before its type"));
            return None;
        }
        // A prototype says nothing new, since functions may come in any order.
        kernel.functions.extend(Some(self.function(result, name)?).filter(|function| function.body.is_some()));
        Some(())
    }

    /// From after the `(` of its parameters.
    pub(super) fn function(&mut self, result: TypeName<'a>, name: Name<'a>) -> Parsed<Function<'a>> {
        if self.peek().is("void") && self.ahead(1).is(")") {
            self.advance();
        }
        let parameters = self.list(Self::parameter)?;
        Some(Function { result, name, parameters, body: if self.eat(";") { None } else { Some(self.block()?) } })
    }

    fn parameter(&mut self) -> Parsed<Parameter<'a>> {
        let mut direction = "in";
        while let Some(word) = self.qualifier(&["const", "in", "out", "inout"]) {
            direction = if word == "const" { direction } else { word };
        }
        let mut ty = self.ty()?;
        let is_named = !self.peek().is(",") && !self.peek().is(")");
        let name = if is_named { self.name("a parameter name")? } else { Name { text: "", span: self.previous() } };
        if self.peek().is("[") && !self.is_glsl() {
            self.report.error(name.span, "an array cannot be passed to a function");
            return None;
        }
        ty.lengths.splice(..0, self.lengths()?);
        Some(Parameter { ty, name, copies_in: direction != "out", copies_out: direction != "in" })
    }

    /// A type and its names, up to the semicolon.
    pub(super) fn declarations(&mut self, role: Role) -> Parsed<Vec<Declaration<'a>>> {
        let ty = self.ty()?;
        self.declarators(role, &ty)
    }

    /// The same, after the type.
    pub(super) fn declarators(&mut self, role: Role, common: &TypeName<'a>) -> Parsed<Vec<Declaration<'a>>> {
        let mut declarations = Vec::new();
        if self.peek().is(";") && self.is_glsl() {
            return Some(declarations);
        }
        loop {
            let (name, mut ty) = (self.name("a name")?, common.clone());
            ty.lengths.splice(..0, self.lengths()?);
            let value = self.eat("=").then(|| self.initial_value());
            let metadata = if role == Role::Local || self.is_glsl() { Vec::new() } else { self.metadata()? };
            declarations.push(Declaration { ty, name, value, metadata });
            if !self.eat(",") {
                return Some(declarations);
            }
        }
    }

    /// A broken value does not lose the name, whose every use would then be an error too.
    fn initial_value(&mut self) -> Expr<'a> {
        self.initialiser().unwrap_or_else(|| {
            while !self.is_over() && !self.peek().is(";") && !self.peek().is("}") {
                self.advance();
            }
            Expr { kind: ExprKind::Broken, span: self.previous() }
        })
    }
}
