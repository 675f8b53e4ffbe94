//! What stands outside the functions of a shader: qualifiers, structs and global declarations.

use super::{Parsed, Parser};
use crate::ast::{Item, Name, Role, Struct, TypeName, Unit};
use crate::lexer::Kind;

/// They say how exact to be, or how to interpolate, and here there is one way to do either.
const IGNORED_QUALIFIERS: [&str; 9] =
    ["lowp", "mediump", "highp", "invariant", "precise", "flat", "smooth", "centroid", "noperspective"];
const STRUCTS: usize = 0;

impl<'a> Parser<'a, '_> {
    pub(super) fn unit(mut self) -> Parsed<Unit<'a>> {
        let mut items = Vec::new();
        while !self.is_over() {
            if self.item(&mut items).is_none() {
                self.lost_member = true;
                self.recover();
                self.eat("}");
            }
        }
        (!self.lost_member).then_some(Unit { items, indexed: self.indexed })
    }

    /// Takes the next qualifier if it is one of `wanted`, and before that all that mean nothing here.
    pub(super) fn qualifier(&mut self, wanted: &[&'static str]) -> Option<&'static str> {
        while self.is_glsl() && self.ahead(1).kind == Kind::Name && IGNORED_QUALIFIERS.contains(&self.peek().text) {
            self.advance();
        }
        wanted.iter().copied().find(|word| self.eat(word))
    }

    fn role(&mut self) -> Role {
        let mut role = Role::Local;
        loop {
            if self.peek().is("layout") && self.ahead(1).is("(") {
                while !self.is_over() && self.advance().text != ")" {}
            }
            role = match self.qualifier(&["const", "uniform", "varying", "in", "out", "attribute"]) {
                Some("const") => Role::Const,
                Some("uniform") => Role::Parameter,
                Some("varying") => Role::Varying,
                Some("out") => Role::Output,
                Some(_) => Role::Input,
                None => return role,
            };
        }
    }

    fn item(&mut self, items: &mut Vec<Item<'a>>) -> Parsed<()> {
        let is_invariance = self.peek().is("invariant") && matches!(self.ahead(2).text, ";" | ",");
        if self.peek().is("precision") || self.peek().is(";") || is_invariance {
            self.recover();
            return Some(());
        }
        let role = self.role();
        // `layout(std140) uniform;` says how blocks lie in memory, which no caller here can see.
        if role == Role::Parameter && self.eat(";") {
            return Some(());
        }
        if self.peek().is(";") || self.peek().is("buffer") {
            self.report
                .error(self.previous(), "only fragment shaders are supported, and not geometry or compute shaders");
            return None;
        }
        let is_block = role == Role::Parameter && self.ahead(1).is("{") && !self.peek().is("struct");
        let ty = if is_block {
            TypeName { name: self.structure()?, builtin: None, lengths: Vec::new() }
        } else {
            self.ty()?
        };
        // The members of a uniform block with no name are uniforms by themselves.
        let members = if is_block && self.peek().is(";") { self.structs.pop()?.fields } else { Vec::new() };
        items.extend(self.structs.drain(..).map(Item::Struct));
        if self.ahead(1).is("(") && self.peek().kind == Kind::Name {
            let name = self.name("a name")?;
            self.advance();
            items.push(Item::Function(self.function(ty, name)?));
            return Some(());
        }
        let declarations = members.into_iter().chain(self.declarators(role, &ty)?);
        items.extend(declarations.map(|declaration| Item::Variable(role, declaration)));
        self.semicolon()
    }

    /// Notes the definition of a struct or a uniform block, and gives its name. One with no name is called `struct`.
    pub(super) fn structure(&mut self) -> Parsed<Name<'a>> {
        let first = self.advance();
        let name = if self.peek().is("{") { first } else { self.name("the struct's name")? };
        let mut fields = Vec::new();
        self.expect("{")?;
        loop {
            self.role();
            fields.extend(self.nested(STRUCTS, |this| this.declarations(Role::Local))?);
            self.semicolon()?;
            if self.eat("}") {
                break;
            }
        }
        self.struct_names.extend(Some(name.text).filter(|&name| name != "struct"));
        self.structs.push(Struct { name, fields });
        Some(name)
    }
}
