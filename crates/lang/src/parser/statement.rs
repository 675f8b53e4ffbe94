//! Statements.

use super::{Parsed, Parser};
use crate::ast::{Case, Expr, ExprKind, Loop, Name, Role, Stmt};
use crate::lexer::Kind;

const STATEMENTS: usize = 0;

impl<'a> Parser<'a, '_> {
    pub(super) fn block(&mut self) -> Parsed<Vec<Stmt<'a>>> {
        self.expect("{")?;
        let statements = self.nested(STATEMENTS, |this| Some(this.statements()))?;
        self.expect("}").map(|()| statements)
    }

    /// Up to a `}`, or a label of a `switch`.
    fn statements(&mut self) -> Vec<Stmt<'a>> {
        let mut statements = Vec::new();
        while !self.peek().is("}") && !self.is_over() && !self.is_at_label() {
            let statement = self.statement();
            statements.extend(self.structs.drain(..).map(Stmt::Struct));
            match statement {
                Some(statement) => statements.push(statement),
                None => self.recover(),
            }
        }
        statements
    }

    fn is_at_label(&self) -> bool {
        self.is_glsl() && (self.peek().is("case") || self.peek().is("default") && self.ahead(1).is(":"))
    }

    fn switch(&mut self) -> Parsed<Stmt<'a>> {
        let (selector, mut cases) = (self.condition()?, Vec::new());
        self.expect("{")?;
        while !self.eat("}") {
            let mut labels = Vec::new();
            while self.is_at_label() {
                labels.push(if self.advance().text == "case" {
                    Some(self.closed_by(":")?)
                } else {
                    self.expect(":").map(|()| None)?
                });
            }
            if labels.is_empty() {
                return self.expected("`case`, `default` or `}`");
            }
            cases.push(Case { labels, body: self.nested(STATEMENTS, |this| Some(this.statements()))? });
        }
        Some(Stmt::Switch(selector, cases))
    }

    /// The body of a branch or a loop, with or without braces.
    fn body(&mut self) -> Parsed<Vec<Stmt<'a>>> {
        if self.peek().is("{") { self.block() } else { self.nested(STATEMENTS, |this| Some(vec![this.statement()?])) }
    }

    fn condition(&mut self) -> Parsed<Expr<'a>> {
        self.expect("(")?;
        self.closed_by(")")
    }

    fn statement(&mut self) -> Parsed<Stmt<'a>> {
        let keyword = self.peek().span;
        let statement = match self.peek().text {
            "{" => return self.block().map(Stmt::Block),
            "if" => return self.branch(),
            "for" | "while" | "do" => return self.repetition().map(|repetition| Stmt::Loop(Box::new(repetition))),
            "switch" if self.is_glsl() && self.eat("switch") => return self.switch(),
            "discard" if self.is_glsl() => {
                self.advance();
                Stmt::Discard
            }
            // A declaration of nothing.
            "float" | "int" | "uint" | "bool" if self.is_glsl() && self.ahead(1).is(";") => {
                self.advance();
                Stmt::Block(Vec::new())
            }
            "precision" if self.is_glsl() && self.ahead(1).kind == Kind::Name => {
                self.recover();
                return Some(Stmt::Block(Vec::new()));
            }
            _ if self.eat("break") => Stmt::Break(keyword),
            _ if self.eat("continue") => Stmt::Continue(keyword),
            _ if self.eat("return") => Stmt::Return(keyword, self.unless(";")?),
            _ => self.simple_statement()?,
        };
        self.semicolon().map(|()| statement)
    }

    /// A declaration, an expression or nothing.
    fn simple_statement(&mut self) -> Parsed<Stmt<'a>> {
        let role = if self.qualifier(&["const"]).is_some() { Role::Const } else { Role::Local };
        self.qualifier(&[]);
        if role == Role::Const || self.is_at_declaration() {
            return Some(Stmt::Declare(role, self.declarations(role)?));
        }
        Some(self.unless(";")?.map_or(Stmt::Block(Vec::new()), Stmt::Evaluate))
    }

    fn is_at_declaration(&self) -> bool {
        let (first, second) = (self.peek(), self.ahead(1));
        let is_two_names = first.kind == Kind::Name && second.kind == Kind::Name && !self.is_keyword(first.text);
        is_two_names
            || self.is_glsl() && (first.is("struct") || self.after_type().is_some_and(|next| next.kind == Kind::Name))
    }

    /// A condition such as GLSL's `bool more = i < n`, as a declaration and an assignment.
    fn declaring_condition(&mut self) -> Parsed<(Stmt<'a>, Expr<'a>)> {
        self.qualifier(&["const"]);
        let mut declarations = self.declarations(Role::Local)?;
        let Some((name, value)) = declarations.last_mut().and_then(|last| Some((last.name, last.value.take()?))) else {
            return self.expected("`=`");
        };
        let operands = [Expr { kind: ExprKind::Name(name.text), span: name.span }, value];
        let kind = ExprKind::Assign(Name { text: "=", ..name }, Box::new(operands));
        Some((Stmt::Declare(Role::Local, declarations), Expr { kind, span: name.span }))
    }

    fn is_at_declaring_condition(&self, ahead: usize) -> bool {
        let ahead = ahead + usize::from(self.ahead(ahead).is("const"));
        self.is_glsl() && self.ahead(ahead).is("bool") && self.ahead(ahead + 1).kind == Kind::Name
    }

    /// An expression, unless `end` comes at once.
    fn unless(&mut self, end: &str) -> Parsed<Option<Expr<'a>>> {
        if self.peek().is(end) { Some(None) } else { self.expression().map(Some) }
    }

    fn branch(&mut self) -> Parsed<Stmt<'a>> {
        let mut arms = Vec::new();
        while self.eat("if") {
            arms.push((self.condition()?, self.body()?));
            if !self.eat("else") {
                return Some(Stmt::If(arms, Vec::new()));
            }
        }
        Some(Stmt::If(arms, self.body()?))
    }

    fn repetition(&mut self) -> Parsed<Loop<'a>> {
        let word = self.advance();
        let plain =
            Loop { keyword: word.span, start: vec![], condition: None, tests_first: true, step: None, body: vec![] };
        match word.text {
            "while" if self.is_at_declaring_condition(1) && self.eat("(") => {
                let (start, condition) = self.declaring_condition()?;
                self.expect(")")?;
                Some(Loop { start: vec![start], condition: Some(condition), body: self.body()?, ..plain })
            }
            "while" => Some(Loop { condition: Some(self.condition()?), body: self.body()?, ..plain }),
            "do" => {
                let body = self.body()?;
                self.expect("while")?;
                let condition = Some(self.condition()?);
                self.semicolon().map(|()| Loop { condition, body, tests_first: false, ..plain })
            }
            _ => {
                self.expect("(")?;
                let mut start = vec![self.simple_statement()?];
                self.expect(";")?;
                let condition = if self.is_at_declaring_condition(0) {
                    let (declaration, condition) = self.declaring_condition()?;
                    start.push(declaration);
                    Some(condition)
                } else {
                    self.unless(";")?
                };
                self.expect(";")?;
                let step = self.unless(")")?;
                self.expect(")")?;
                Some(Loop { start, condition, step, body: self.body()?, ..plain })
            }
        }
    }
}
