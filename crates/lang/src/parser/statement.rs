//! Statements.

use super::{KEYWORDS, Parsed, Parser};
use crate::ast::{Expr, Loop, Role, Stmt};
use crate::lexer::Kind;

const STATEMENTS: usize = 0;

impl<'a> Parser<'a, '_> {
    pub(super) fn block(&mut self) -> Parsed<Vec<Stmt<'a>>> {
        self.expect("{")?;
        self.nested(STATEMENTS, |this| {
            let mut statements = Vec::new();
            while !this.peek().is("}") && !this.is_over() {
                match this.statement() {
                    Some(statement) => statements.push(statement),
                    None => this.recover(),
                }
            }
            this.expect("}").map(|()| statements)
        })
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
            _ if self.eat("break") => Stmt::Break(keyword),
            _ if self.eat("continue") => Stmt::Continue(keyword),
            _ if self.eat("return") => Stmt::Return(keyword, self.unless(";")?),
            _ => self.simple_statement()?,
        };
        self.semicolon().map(|()| statement)
    }

    /// A declaration, an expression or nothing.
    fn simple_statement(&mut self) -> Parsed<Stmt<'a>> {
        let (first, second) = (self.peek(), self.ahead(1));
        let is_two_names = first.kind == Kind::Name && second.kind == Kind::Name && !KEYWORDS.contains(&first.text);
        let role = if self.eat("const") { Role::Const } else { Role::Local };
        if is_two_names || role == Role::Const {
            return Some(Stmt::Declare(role, self.declarations(role)?));
        }
        Some(self.unless(";")?.map_or(Stmt::Block(Vec::new()), Stmt::Evaluate))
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
            Loop { keyword: word.span, start: None, condition: None, tests_first: true, step: None, body: vec![] };
        match word.text {
            "while" => Some(Loop { condition: Some(self.condition()?), body: self.body()?, ..plain }),
            "do" => {
                let body = self.body()?;
                self.expect("while")?;
                let condition = Some(self.condition()?);
                self.semicolon().map(|()| Loop { condition, body, tests_first: false, ..plain })
            }
            _ => {
                self.expect("(")?;
                let start = Some(self.simple_statement()?);
                self.expect(";")?;
                let condition = self.unless(";")?;
                self.expect(";")?;
                let step = self.unless(")")?;
                self.expect(")")?;
                Some(Loop { start, condition, step, body: self.body()?, ..plain })
            }
        }
    }
}
