//! Names, swizzles and indices: everything that can be read, and perhaps written.

use pixelbend_ir::{DataType, Expr as Ir, Op, Shape, Span, Table, Type, Value, Variable};

use super::compound::FEW_ELEMENTS;
use super::globals::Global;
use super::{Checked, Lowering, Stage, Typed};
use crate::ast::{Expr, ExprKind, Name, Role};
use crate::types::Ty;

const LETTERS: [&str; 3] = ["rgba", "xyzw", "stpq"];

/// Where one scalar lives.
#[derive(Clone)]
pub enum Cell {
    Fixed(Value),
    Variable(Variable),
    Element(Storage, Value),
    /// The option that an index picks at run time, or none.
    Choice(Value, Vec<Cell>),
}

/// One component of every element of an array. Bools are stored as ints.
#[derive(Clone, Copy)]
pub enum Storage {
    Uniform(Table),
    Private(u32),
}

#[derive(Clone)]
pub struct Place<'a> {
    pub ty: Ty<'a>,
    pub cells: Vec<Cell>,
    /// What it is, if that cannot be assigned to.
    pub read_only: Option<&'static str>,
}

/// What a name stands for.
#[derive(Clone)]
pub enum Binding<'a> {
    Place(Place<'a>),
    /// In memory. `ty` is the type of the whole, which in a kernel is `void`.
    Array {
        ty: Ty<'a>,
        element: Ty<'a>,
        len: u32,
        components: Vec<Storage>,
        read_only: Option<&'static str>,
    },
    Type(Ty<'a>),
}

impl<'a> Place<'a> {
    pub fn fixed(value: Typed<'a>, what: &'static str) -> Self {
        Self { ty: value.ty, cells: value.parts.into_iter().map(Cell::Fixed).collect(), read_only: Some(what) }
    }
}

impl Binding<'_> {
    /// What it takes to copy it.
    fn size(&self) -> usize {
        match self {
            Self::Place(place) => place.cells.len(),
            Self::Array { components, .. } => components.len(),
            Self::Type(_) => 0,
        }
    }
}

/// The type in which a scalar is kept in uniforms and arrays.
pub fn stored(ty: Type) -> Type {
    if ty == Type::Bool { Type::Int } else { ty }
}

/// The tables for the components of `len` elements that start at `slot`.
pub fn tables(slot: u32, element: Ty, len: u32) -> impl Iterator<Item = Table> + use<> {
    let stride = element.size() as u32;
    (0..stride).map(move |component| Table { first: slot + component, stride, len })
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn variables(&mut self, value: Typed<'a>) -> Place<'a> {
        self.budget.steps += value.parts.len() / 16;
        let cells = value.parts.into_iter().map(|part| Cell::Variable(self.b.variable(part))).collect();
        Place { ty: value.ty, cells, read_only: None }
    }

    /// The length of an array in a kernel.
    pub(super) fn array_len(&mut self, element: Ty<'a>, len: &Expr<'a>) -> Checked<u32> {
        if element.data().is_none() {
            return self.fail(len.span, format!("an array cannot hold `{element}`"));
        }
        let count = self.positive_constant(len)?;
        self.reserve_elements(count as usize * element.size(), len.span).map(|()| count)
    }

    pub(super) fn positive_constant(&mut self, len: &Expr<'a>) -> Checked<u32> {
        let count = self.whole_number(len)?;
        match self.b.constant(count).map(u32::cast_signed) {
            Some(count @ 1..) => Some(count as u32),
            _ => self.fail(len.span, "the length of an array must be a constant above zero"),
        }
    }

    /// An `int` or a `uint`.
    pub(super) fn whole_number(&mut self, expr: &Expr<'a>) -> Checked<Value> {
        let value = self.expression(expr)?;
        Some(if value.ty == Ty::UINT { value } else { self.coerce(value, Ty::INT, expr.span)? }.parts[0])
    }

    fn binding(&mut self, name: Name<'a>) -> Checked<Binding<'a>> {
        if let Some(binding) = self.frame.find(name.text).or(self.writable.get(name.text)) {
            let binding = binding.clone();
            self.budget.steps += binding.size() / 16;
            return Some(binding);
        }
        let Some(global) = self.globals.names.get(name.text) else {
            let known = self.frame.names().chain(self.globals.names.keys().copied());
            self.report.unknown(name.span, "the name", name.text, known);
            return None;
        };
        self.global(name, global)
    }

    pub(super) fn global(
        &mut self,
        name: Name,
        &Global { role, ty, array_len, slot, ref bits, .. }: &Global<'a>,
    ) -> Checked<Binding<'a>> {
        if self.is_glsl() {
            return self.shader_global(name, role, ty, slot, bits);
        }
        if self.stage == Stage::Constant && role != Role::Const {
            return self.fail(name.span, format!("`{}` is not a constant", name.text));
        }
        let what = match role {
            Role::Parameter => "a parameter",
            Role::Dependent => "a dependent outside `evaluateDependents`",
            Role::Input => "an input",
            _ => "a constant",
        };
        let read_only = (self.stage != Stage::Check || !matches!(role, Role::Dependent | Role::Output)).then_some(what);
        if let (Some(len), Ty::Data(_)) = (array_len, ty) {
            let components = tables(slot, ty, len).map(Storage::Uniform).collect();
            return Some(Binding::Array { ty: Ty::Void, element: ty, len, components, read_only });
        }
        let part = |(i, part): (usize, Type)| match role {
            Role::Const => self.b.expr(part, Ir::Const(bits[i])),
            Role::Input => self.b.int(slot as i32),
            _ => {
                let word = self.b.expr(stored(part), Ir::Uniform(slot + i as u32));
                self.b.convert(word, part)
            }
        };
        let value = Typed { ty, parts: ty.parts().enumerate().map(part).collect() };
        let value = self.held(value);
        if role == Role::Output {
            self.only_for_pixels(name)?;
        }
        Some(Binding::Place(if read_only.is_some() { Place::fixed(value, what) } else { self.variables(value) }))
    }

    /// What an expression stands for, if it is a name.
    fn named(&mut self, expr: &Expr<'a>) -> Checked<Option<Binding<'a>>> {
        match expr.kind {
            ExprKind::Name(text) => self.binding(Name { text, span: expr.span }).map(Some),
            ExprKind::Qualified(ref names) => {
                let [node, name] = **names;
                let Some((own, parameters)) = &self.globals.node else {
                    return self.fail(expr.span, "`::` names the parameters of a node, and belongs in a graph");
                };
                if node.text != *own {
                    return self.fail(node.span, format!("this function can set only the parameters of `{own}`"));
                }
                match (self.node_parameters.get(name.text).cloned(), parameters.get(name.text)) {
                    (Some(binding), _) => Some(Some(binding)),
                    (_, Some(global)) => self.global(name, global).map(Some),
                    _ => {
                        self.report.unknown(name.span, "the parameter", name.text, parameters.keys().copied());
                        None
                    }
                }
            }
            _ => Some(None),
        }
    }

    pub(super) fn length(&mut self, array: &Expr<'a>) -> Checked<Typed<'a>> {
        let len = match self.named(array)? {
            Some(Binding::Array { len, .. }) => Some(len),
            _ if self.is_glsl() => self.place(array)?.ty.indexed().map(|(_, len)| len),
            _ => None,
        };
        match len {
            Some(len) => Some(Typed { ty: Ty::INT, parts: vec![self.b.int(len as i32)] }),
            None => self.fail_with_help(
                array.span,
                "only an array has a `length()` method",
                "for a vector, write `length(v)`",
            ),
        }
    }

    /// All of what a name stands for.
    pub(super) fn whole(&mut self, binding: Binding<'a>, span: Span) -> Checked<Place<'a>> {
        match binding {
            Binding::Place(place) => Some(place),
            Binding::Array { ty: Ty::Void, .. } => {
                self.fail_with_help(span, "an array cannot be used whole", "pick an element with `[…]`")
            }
            Binding::Array { ty, len, components, read_only, .. } => {
                self.spend(ty.size(), span)?;
                Some(Place { ty, cells: self.elements(&components, len), read_only })
            }
            Binding::Type(ty) => self.fail(span, format!("`{ty}` is a type, and not a value")),
        }
    }

    pub(super) fn place(&mut self, expr: &Expr<'a>) -> Checked<Place<'a>> {
        match (self.named(expr)?, &expr.kind) {
            (Some(binding), _) => self.whole(binding, expr.span),
            (_, ExprKind::Swizzle(base, letters)) => {
                let base = self.nested(base.span, |this| this.place(base))?;
                if base.ty.fields().is_empty() { self.swizzle(base, *letters) } else { self.field(base, *letters) }
            }
            (_, ExprKind::Index(operands)) => self.nested(expr.span, |this| this.index(&operands[0], &operands[1])),
            _ => Some(Place::fixed(self.expression(expr)?, "the result of an expression")),
        }
    }

    fn swizzle(&mut self, base: Place<'a>, Name { text, span }: Name) -> Checked<Place<'a>> {
        let Ty::Data(DataType { scalar, shape: Shape::Vector(len) }) = base.ty else {
            return self.fail(span, format!("`{}` has no components to pick with `.{text}`", self.spell(base.ty)));
        };
        let picked = LETTERS.iter().find_map(|set| text.chars().map(|c| set.find(c)).collect::<Option<Vec<_>>>());
        let Some(picked) = picked.filter(|picked| picked.len() <= 4) else {
            let help = "use up to four letters from one of `rgba`, `xyzw` and `stpq`";
            return self.fail_with_help(span, format!("`.{text}` is not a swizzle"), help);
        };
        if let Some(beyond) = picked.iter().position(|&i| i >= len.into()) {
            return self.fail(span, format!("`{}` has no component `{}`", self.spell(base.ty), &text[beyond..=beyond]));
        }
        let repeats = (1..picked.len()).any(|i| picked[..i].contains(&picked[i]));
        Some(Place {
            ty: Ty::Data(DataType::vector(scalar, picked.len() as u8)),
            cells: picked.iter().map(|&i| base.cells[i].clone()).collect(),
            read_only: base.read_only.or(repeats.then_some("a swizzle that repeats a component")),
        })
    }

    fn index(&mut self, base: &Expr<'a>, index: &Expr<'a>) -> Checked<Place<'a>> {
        let binding = self.named(base)?.or_else(|| self.place(base).map(Binding::Place))?;
        let at = self.whole_number(index)?;
        let known = self.b.constant(at).map(u32::cast_signed);
        let (place, len) = match binding {
            Binding::Array { element, len, components, read_only, .. } => {
                let cells = components.into_iter().map(|storage| Cell::Element(storage, at)).collect();
                (Place { ty: element, cells, read_only }, len as usize)
            }
            other => {
                let Place { ty, cells, read_only } = self.whole(other, base.span)?;
                let Some((element, len)) = ty.indexed() else {
                    return self.fail(base.span, format!("`{}` cannot be indexed", self.spell(ty)));
                };
                let each = element.size();
                let cell = |part: usize| match known.filter(|&known| (known as u32) < len) {
                    Some(known) => cells[known as usize * each + part].clone(),
                    None => Cell::Choice(at, cells[part..].iter().step_by(each).cloned().collect()),
                };
                (Place { ty: element, cells: (0..each).map(cell).collect(), read_only }, len as usize)
            }
        };
        if let Some(known) = known.filter(|&known| known as usize >= len && self.stage == Stage::Check) {
            self.report
                .warn(index.span, format!("index {known} is outside 0 to {}: it reads 0 and writes nothing", len - 1));
        }
        Some(place)
    }

    pub(super) fn read(&mut self, place: &Place<'a>) -> Typed<'a> {
        Typed {
            ty: place.ty,
            parts: place
                .cells
                .iter()
                .zip(self.part_types(place.ty))
                .map(|(cell, ty)| self.read_cell(cell, ty))
                .collect(),
        }
    }

    fn picks(&mut self, index: Value, option: usize) -> Value {
        let option = self.b.int(option as i32);
        self.b.equal(index, option)
    }

    fn read_cell(&mut self, cell: &Cell, ty: Type) -> Value {
        match *cell {
            Cell::Fixed(value) => value,
            Cell::Variable(variable) => self.b.get(variable),
            Cell::Element(storage, index) => {
                let word = match storage {
                    Storage::Uniform(table) => self.b.expr(stored(ty), Ir::Lookup(table, index)),
                    Storage::Private(array) => self.b.load(stored(ty), array, index),
                };
                self.b.convert(word, ty)
            }
            Cell::Choice(index, ref options) => {
                let values: Vec<_> = options.iter().map(|option| self.read_cell(option, ty)).collect();
                if let Some(table) = self.table_of(&values, ty) {
                    return self.read_cell(&Cell::Element(Storage::Uniform(table), index), ty);
                }
                values.into_iter().enumerate().fold(self.b.zero(ty), |otherwise, (i, value)| {
                    let picked = self.picks(index, i);
                    self.b.op(Op::Select, &[picked, value, otherwise])
                })
            }
        }
    }

    /// Uniforms that hold these values, if they are many and all constant.
    fn table_of(&mut self, values: &[Value], ty: Type) -> Option<Table> {
        let len = Some(values.len() as u32).filter(|&len| len > FEW_ELEMENTS)?;
        self.budget.steps += values.len() / 16;
        let word = |&value| self.b.constant(value).map(|bits| if ty == Type::Bool { bits & 1 } else { bits });
        let first = *self.tables.entry(values.iter().map(word).collect::<Option<_>>()?).or_insert_with(|| {
            self.next_uniform += len;
            self.next_uniform - len
        });
        Some(Table { first, stride: 1, len })
    }

    pub(super) fn assignable(&mut self, place: &Place<'a>, span: Span) -> Checked<()> {
        place.read_only.map_or(Some(()), |what| self.fail(span, format!("cannot assign to {what}")))
    }

    pub(super) fn write(&mut self, place: &Place<'a>, value: &Typed<'a>) {
        place.cells.iter().zip(&value.parts).for_each(|(cell, &part)| self.write_cell(cell, part));
    }

    pub(super) fn write_cell(&mut self, cell: &Cell, value: Value) {
        let ty = self.b.type_of(value);
        match *cell {
            Cell::Variable(variable) => self.b.set(variable, value),
            Cell::Element(Storage::Private(array), index) => {
                let word = self.b.convert(value, stored(ty));
                self.b.store(array, index, word);
            }
            Cell::Choice(index, ref options) => {
                for (i, option) in options.iter().enumerate() {
                    let (picked, old) = (self.picks(index, i), self.read_cell(option, ty));
                    let new = self.b.op(Op::Select, &[picked, value, old]);
                    self.write_cell(option, new);
                }
            }
            // Only a function that is lowered for its errors gets here.
            Cell::Fixed(_) | Cell::Element(Storage::Uniform(_), _) => {}
        }
    }
}
