//! Statements and scopes.
//!
//! The IR has no jumps, so `break`, `continue` and `return` raise flags. What follows one that may be raised runs
//! under a guard, and at the top level of a loop's body a raised `break` or `return` becomes the loop's exit.

use pixelbend_ir::limits::INSTRUCTIONS;
use pixelbend_ir::{Diagnostic, Op, Span, Value, Variable};
use rustc_hash::FxHashMap;

use super::place::{Binding, Place, Storage};
use super::{Checked, Lowering, Stage};
use crate::ast::{Declaration, Expr, Function, Loop, Name, Role, Stmt, Ty};

/// The flags that may be raised, as bits of their indices.
type Jumps = u8;
const BREAK: usize = 0;
const CONTINUE: usize = 1;
const RETURN: usize = 2;
const LEAVING: Jumps = 1 << BREAK | 1 << RETURN;

struct Local<'a> {
    name: Name<'a>,
    binding: Binding,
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
    result: Option<Place>,
    flags: [Option<Variable>; 3],
    /// How many calls deep it is.
    pub calls: usize,
}

impl<'a> Frame<'a> {
    pub fn new(result: Place, returned: Variable, calls: usize) -> Self {
        Self { result: Some(result), flags: [None, None, Some(returned)], calls, ..Self::default() }
    }

    pub fn find(&self, name: &str) -> Option<&Binding> {
        self.visible.get(name).map(|&index| &self.locals[index].binding)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.visible.keys().copied()
    }
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn declare(&mut self, name: Name<'a>, binding: Binding) {
        let hides = self.frame.visible.insert(name.text, self.frame.locals.len());
        if let Some(earlier) = hides.filter(|&earlier| earlier >= self.frame.scope && !name.text.is_empty()) {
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

    pub(super) fn function_body(&mut self, function: &Function<'a>) {
        let errors = self.report.errors;
        let jumps = self.spend(1, function.name.span).map_or(0, |()| self.block(&function.body, false));
        if jumps == 0 && function.result != Ty::Void && self.report.errors == errors {
            self.report
                .error(function.name.span, format!("`{}` never returns its `{}`", function.name.text, function.result));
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
                let jumps = this.guarded(&mut rest, pending);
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

    /// Lowers statements up to the first that may jump, to run only where no `pending` flag is raised. Guards
    /// follow one another and do not nest, so any number of early returns is fine.
    fn guarded(&mut self, rest: &mut &[Stmt<'a>], pending: Jumps) -> Jumps {
        let first_local = self.frame.locals.len();
        if pending != 0 {
            let raised = self.raised(pending);
            let clear = self.b.op(Op::Not, &[raised]);
            self.b.begin_if(clear);
        }
        let mut jumps = 0;
        while jumps == 0
            && let Some(statement) = rest.split_off_first()
        {
            jumps = self.statement(statement).unwrap_or(0);
        }
        if pending != 0 {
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
            Stmt::Break(span) => self.set_flag(BREAK, true).or_else(|| self.fail(*span, "`break` is outside a loop")),
            Stmt::Continue(span) => {
                self.set_flag(CONTINUE, true).or_else(|| self.fail(*span, "`continue` is outside a loop"))
            }
            Stmt::Return(span, value) => {
                let result = self.frame.result.clone()?;
                match value {
                    Some(value) => self.expression_of(value, result.ty).map(|value| self.write(&result, &value))?,
                    None if result.ty == Ty::Void => {}
                    None => return self.fail(*span, format!("this function must return a `{}`", result.ty)),
                }
                self.set_flag(RETURN, true)
            }
        }
    }

    fn local(&mut self, role: Role, Declaration { ty, name, array_len, value, .. }: &Declaration<'a>) -> Checked<()> {
        self.spend(ty.parts().count(), name.span)?;
        if matches!(ty, Ty::Image(_) | Ty::Void) {
            return self.fail(name.span, format!("a variable cannot be of type `{ty}`"));
        }
        if let Some(len) = array_len {
            if self.globals.flash {
                self.report.error(name.span, "Flash has no arrays");
            }
            let (element, len) = self.array_len(*ty, len)?;
            let components = ty.parts().map(|_| Storage::Private(self.b.array(len, None))).collect();
            self.declare(*name, Binding::Array { element, len, components, read_only: None });
            return value
                .as_ref()
                .map_or(Some(()), |value| self.fail(value.span, "an array starts as zeros, and takes no value"));
        }
        if role == Role::Const && value.is_none() {
            self.report.error(name.span, format!("the constant `{}` needs a value", name.text));
        }
        let value = value.as_ref().and_then(|value| self.expression_of(value, *ty)).unwrap_or_else(|| self.zeros(*ty));
        let place = match role {
            Role::Const if value.parts.iter().all(|&part| self.b.constant(part).is_some()) => {
                Place::fixed(value, "a constant")
            }
            _ => Place { read_only: (role == Role::Const).then_some("a constant"), ..self.variables(value) },
        };
        self.declare(*name, Binding::Place(place));
        Some(())
    }

    fn branch(&mut self, arms: &[(Expr<'a>, Vec<Stmt<'a>>)], otherwise: &[Stmt<'a>]) -> Jumps {
        let (mut jumps, mut open) = (0, 0);
        for (condition, body) in arms {
            let condition = self.condition(condition);
            if self.report.gave_up {
                break;
            }
            self.b.begin_if(condition);
            jumps |= self.block(body, false);
            self.b.begin_else();
            open += 1;
        }
        jumps |= self.block(otherwise, false);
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
    pub(super) fn check(mut self, function: &Function<'a>) -> Vec<(usize, Span)> {
        debug_assert!(self.stage == Stage::Check);
        let values = function.parameters.iter().map(|parameter| self.opaque(parameter.ty)).collect();
        self.inline(function, values);
        self.calls
    }
}
