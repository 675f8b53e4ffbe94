//! Statements and scopes.
//!
//! The IR has no jumps, so `break`, `continue` and `return` raise flags. What follows one that may be raised runs
//! under a guard, and at the top level of a loop's body a raised `break` or `return` becomes the loop's exit.

use pixelbend_ir::limits::INSTRUCTIONS;
use pixelbend_ir::{Diagnostic, Op, Span, Value, Variable};
use rustc_hash::FxHashMap;

use super::globals::Signature;
use super::place::{Binding, Place, Storage};
use super::{Checked, Lowering, Stage};
use crate::ast::{Case, Declaration, Expr, Loop, Name, Role, Stmt};
use crate::types::Ty;

/// The flags that may be raised, as bits of their indices.
type Jumps = u8;
const BREAK: usize = 0;
const CONTINUE: usize = 1;
const RETURN: usize = 2;
const LEAVING: Jumps = 1 << BREAK | 1 << RETURN;

struct Local<'a> {
    name: Name<'a>,
    binding: Binding<'a>,
    /// The local of the same name that it hides.
    hides: Option<usize>,
}

/// One call of a function.
#[derive(Default)]
pub struct Frame<'a> {
    locals: Vec<Local<'a>>,
    visible: FxHashMap<&'a str, usize>,
    /// Where the innermost scope begins in `locals`.
    scope: usize,
    result: Option<Place<'a>>,
    flags: [Option<Variable>; 3],
    /// How many calls deep it is.
    pub calls: usize,
    /// Whether the function is one of ours, whose calls no function of the shader's can take over.
    pub is_host: bool,
}

impl<'a> Frame<'a> {
    pub fn new(result: Place<'a>, returned: Variable, calls: usize, is_host: bool) -> Self {
        Self { result: Some(result), flags: [None, None, Some(returned)], calls, is_host, ..Self::default() }
    }

    pub fn find(&self, name: &str) -> Option<&Binding<'a>> {
        self.visible.get(name).map(|&index| &self.locals[index].binding)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.visible.keys().copied()
    }
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn declare(&mut self, name: Name<'a>, binding: Binding<'a>) {
        let hides = self.frame.visible.insert(name.text, self.frame.locals.len());
        if let Some(earlier) =
            hides.filter(|&earlier| earlier >= self.frame.scope && !matches!(name.text, "" | "struct"))
        {
            let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
            self.report.add(error.related(self.frame.locals[earlier].name.span, "first declared here"));
        }
        self.frame.locals.push(Local { name, binding, hides });
    }

    fn scoped(&mut self, lower: impl FnOnce(&mut Self) -> Jumps) -> Jumps {
        let outer = std::mem::replace(&mut self.frame.scope, self.frame.locals.len());
        self.depth += 1;
        let jumps = lower(self);
        self.depth -= 1;
        let Frame { locals, visible, scope, .. } = &mut self.frame;
        for Local { name, hides, .. } in locals.drain(std::mem::replace(scope, outer)..).rev() {
            match hides {
                Some(hidden) => visible.insert(name.text, hidden),
                None => visible.remove(name.text),
            };
        }
        jumps
    }

    pub(super) fn function_body(&mut self, function: &Signature<'a>) {
        let (errors, name, body) =
            (self.report.errors, function.syntax.name, function.syntax.body.as_deref().unwrap_or_default());
        let jumps = self.spend(1, name.span).map_or(0, |()| self.block(body, false));
        if jumps == 0 && function.result != Ty::Void && self.report.errors == errors && self.stage == Stage::Check {
            let message = format!("`{}` never returns its `{}`", name.text, self.spell(function.result));
            // Drivers let it pass.
            if self.is_glsl() { self.report.warn(name.span, message) } else { self.report.error(name.span, message) }
        }
    }

    fn raised(&mut self, jumps: Jumps) -> Value {
        let flags = self.frame.flags.into_iter().enumerate().filter(|(i, _)| jumps >> i & 1 == 1);
        let values: Vec<_> = flags.filter_map(|(_, flag)| Some(self.b.get(flag?))).collect();
        self.b.reduce(Op::Or, &values)
    }

    fn block(&mut self, statements: &[Stmt<'a>], is_loop_body: bool) -> Jumps {
        self.scoped(|this| {
            let (mut rest, mut all, mut pending, mut exits) = (statements, 0, 0, 0);
            while !rest.is_empty() && !this.report.gave_up {
                let jumps = this.guarded(&mut rest, pending, None);
                (all, pending) = (all | jumps, pending | jumps);
                if is_loop_body && jumps & LEAVING != 0 {
                    exits += 1;
                    if this.b.size_with_exits(exits) > INSTRUCTIONS.most {
                        this.report.over(INSTRUCTIONS, Span::default());
                    }
                    this.exit(jumps & LEAVING);
                    pending &= !LEAVING;
                }
            }
            all
        })
    }

    /// Lowers statements up to the first that may jump, to run only where no `pending` flag is raised and `entered` holds. Guards
    /// follow one another and do not nest, so any number of early returns is fine.
    fn guarded(&mut self, rest: &mut &[Stmt<'a>], pending: Jumps, entered: Option<Value>) -> Jumps {
        let first_local = self.frame.locals.len();
        let clear = (pending != 0).then(|| self.raised(pending)).map(|raised| self.b.op(Op::Not, &[raised]));
        let guards: Vec<_> = clear.into_iter().chain(entered).collect();
        if !guards.is_empty() {
            let guard = self.b.reduce(Op::And, &guards);
            self.b.begin_if(guard);
        }
        let mut jumps = 0;
        while jumps == 0
            && let Some(statement) = rest.split_off_first()
        {
            jumps = self.statement(statement).unwrap_or(0);
        }
        if !guards.is_empty() {
            for local in first_local..self.frame.locals.len() {
                if let Binding::Place(place) = self.frame.locals[local].binding.clone() {
                    self.outlive_if(&place);
                }
            }
            self.b.end_if();
        }
        jumps
    }

    fn exit(&mut self, jumps: Jumps) {
        let raised = self.raised(jumps);
        self.b.exit_if(raised);
        for flag in [BREAK, RETURN].into_iter().filter(|flag| jumps >> flag & 1 == 1) {
            self.set_flag(flag, false);
        }
    }

    fn set_flag(&mut self, flag: usize, raised: bool) -> Option<Jumps> {
        let value = self.b.bool(raised);
        self.b.set(self.frame.flags[flag]?, value);
        Some(1 << flag)
    }

    fn statement(&mut self, statement: &Stmt<'a>) -> Checked<Jumps> {
        self.budget.steps += 1;
        match statement {
            Stmt::Declare(role, declarations) => {
                declarations.iter().for_each(|declaration| self.local(*role, declaration).unwrap_or(()));
                Some(0)
            }
            Stmt::Evaluate(expr) => self.expression(expr).map(|_| 0),
            Stmt::Block(statements) => Some(self.block(statements, false)),
            Stmt::If(arms, otherwise) => Some(self.branch(arms, otherwise)),
            Stmt::Loop(repetition) => Some(self.scoped(|this| this.repeat(repetition))),
            Stmt::Switch(selector, cases) => Some(self.scoped(|this| this.switch(selector, cases).unwrap_or(0))),
            Stmt::Struct(definition) => {
                let ty = self.structure(definition)?;
                self.declare(definition.name, Binding::Type(ty));
                Some(0)
            }
            // The callers run on, to no effect.
            Stmt::Discard => {
                let raised = self.b.bool(true);
                self.is_discarded.into_iter().for_each(|flag| self.b.set(flag, raised));
                self.set_flag(RETURN, true)
            }
            Stmt::Break(span) => self.set_flag(BREAK, true).or_else(|| self.fail(*span, "`break` is outside a loop")),
            Stmt::Continue(span) => {
                self.set_flag(CONTINUE, true).or_else(|| self.fail(*span, "`continue` is outside a loop"))
            }
            Stmt::Return(span, value) => {
                let result = self.frame.result.clone()?;
                match value {
                    Some(value) => self.expression_of(value, result.ty).map(|value| self.write(&result, &value))?,
                    None if result.ty == Ty::Void => {}
                    None => {
                        return self.fail(*span, format!("this function must return a `{}`", self.spell(result.ty)));
                    }
                }
                self.set_flag(RETURN, true)
            }
        }
    }

    fn local(&mut self, role: Role, Declaration { ty: written, name, value, .. }: &Declaration<'a>) -> Checked<()> {
        if !self.is_glsl() && matches!(written.plain(), Ty::Image(_) | Ty::Void) {
            return self.fail(name.span, format!("a variable cannot be of type `{}`", written.plain()));
        }
        if let ([Some(len)], false) = (&written.lengths[..], self.is_glsl()) {
            if self.globals.flash {
                self.report.error(name.span, "Flash has no arrays");
            }
            let (element, len) = (written.plain(), self.array_len(written.plain(), len)?);
            let components = element.parts().map(|_| Storage::Private(self.b.array(len, None))).collect();
            self.declare(*name, Binding::Array { ty: Ty::Void, element, len, components, read_only: None });
            return value
                .as_ref()
                .map_or(Some(()), |value| self.fail(value.span, "an array starts as zeros, and takes no value"));
        }
        if role == Role::Const && value.is_none() {
            self.report.error(name.span, format!("the constant `{}` needs a value", name.text));
        }
        let (ty, value) = self.declared(written, value.as_ref())?;
        let binding = self.allocate(role, *name, ty, value)?;
        self.declare(*name, binding);
        Some(())
    }

    /// Each case runs if it or an earlier one is chosen, and nothing has jumped since.
    fn switch(&mut self, selector: &Expr<'a>, cases: &[Case<'a>]) -> Checked<Jumps> {
        let (selector, never) = (self.whole_number(selector)?, self.b.bool(false));
        let (mut tests, mut seen) = (Vec::new(), FxHashMap::default());
        for case in cases {
            let mut is_chosen = never;
            for label in case.labels.iter().flatten() {
                let value = self.whole_number(label)?;
                let Some(bits) = self.b.constant(value) else {
                    return self.fail(label.span, "a case must be a constant");
                };
                if let Some(first) = seen.insert(bits, label.span) {
                    self.report
                        .add(Diagnostic::error(label.span, "this case comes twice").related(first, "first here"));
                }
                let matches = self.b.equal(selector, value);
                is_chosen = self.b.op(Op::Or, &[is_chosen, matches]);
            }
            tests.push(is_chosen);
        }
        let is_listed = self.b.reduce(Op::Or, &[&[never], &tests[..]].concat());
        let is_default = self.b.op(Op::Not, &[is_listed]);

        let outer = self.frame.flags[BREAK].replace(self.b.variable(never));
        let (mut entered, mut pending) = (never, 0);
        for (case, is_chosen) in cases.iter().zip(tests) {
            let by_default = if case.labels.iter().any(Option::is_none) { is_default } else { never };
            // What follows an unconditional jump cannot be fallen into.
            let ends = matches!(case.body.last(), Some(Stmt::Break(_) | Stmt::Continue(_) | Stmt::Return(..)));
            entered = self.b.reduce(Op::Or, &[entered, is_chosen, by_default]);
            let mut rest = &case.body[..];
            while !rest.is_empty() && !self.report.gave_up {
                pending |= self.guarded(&mut rest, pending, Some(entered));
            }
            entered = if ends { never } else { entered };
        }
        self.frame.flags[BREAK] = outer;
        Some(pending & !(1 << BREAK))
    }

    fn branch(&mut self, arms: &[(Expr<'a>, Vec<Stmt<'a>>)], otherwise: &[Stmt<'a>]) -> Jumps {
        let (mut jumps, mut open, mut last) = (0, 0, otherwise);
        for (condition, body) in arms {
            let condition = self.condition(condition);
            if self.report.gave_up {
                break;
            }
            // Each pass of an ISF shader is lowered by itself, and needs only its own arm.
            match self.b.constant(condition).filter(|_| self.is_glsl() && self.stage != Stage::Check) {
                Some(0) => continue,
                Some(_) => {
                    last = body;
                    break;
                }
                None => self.b.begin_if(condition),
            }
            jumps |= self.block(body, false);
            self.b.begin_else();
            open += 1;
        }
        jumps |= self.block(last, false);
        (0..open).for_each(|_| self.b.end_if());
        jumps
    }

    fn repeat(&mut self, repetition: &Loop<'a>) -> Jumps {
        let Loop { keyword, start, condition, tests_first, step, body } = repetition;
        start.iter().for_each(|start| _ = self.statement(start));
        self.b.begin_loop();
        let (outer, lowered) = (self.frame.flags, self.b.bool(false));
        self.frame.flags[..RETURN].fill_with(|| Some(self.b.variable(lowered)));

        let test = |this: &mut Self| {
            let holds =
                condition.as_ref().map(|condition| this.condition(condition)).unwrap_or_else(|| this.b.bool(true));
            let fails = this.b.op(Op::Not, &[holds]);
            this.b.exit_if(fails);
        };
        if *tests_first {
            test(self);
        }
        let jumps = self.block(body, true);
        step.iter().for_each(|step| _ = self.expression(step));
        if !tests_first {
            test(self);
        }
        self.frame.flags = outer;
        self.b.end_loop(*keyword);
        self.spend(1, *keyword);
        jumps & 1 << RETURN
    }

    /// Lowers a function only for its errors. Gives the functions that it calls.
    pub(super) fn check(mut self, function: &Signature<'a>) -> Vec<(usize, Span)> {
        debug_assert!(self.stage == Stage::Check);
        let values = function.parameters.iter().map(|&ty| self.opaque(ty)).collect();
        self.inline(function, values);
        self.calls
    }
}
