//! GLSL's structs and arrays: from their written types to the places that hold them.
//!
//! A value of either is just its scalars in a row. Mostly each is a variable, and an index that is known only at run
//! time chooses among them. An array that is large, or indexed so, lives in private memory instead.

use pixelbend_ir::Span;
use pixelbend_ir::limits::{ARRAY_ELEMENTS, NESTING};

use super::place::{Binding, Cell, Place, Storage};
use super::{Checked, Lowering, Stage, Typed};
use crate::ast::{Declaration, Expr, ExprKind, Name, Role, Struct, TypeName};
use crate::types::{Compound, Members, Ty};

/// Choosing among up to so many elements is quicker than memory.
pub const FEW_ELEMENTS: u32 = 4;
/// The most scalars of an array that is kept in variables.
const MOST_VARIABLES: usize = 256;

impl<'a> Lowering<'a, '_> {
    fn compound(&mut self, members: Members<'a>, span: Span) -> Checked<Ty<'a>> {
        let compound = Compound::new(members);
        if compound.size > ARRAY_ELEMENTS.most || compound.depth > NESTING.most {
            self.report.over(if compound.depth > NESTING.most { NESTING } else { ARRAY_ELEMENTS }, span);
            return None;
        }
        self.spend(compound.depth, span)?;
        Some(Ty::Compound(self.globals.compounds?.alloc(compound)))
    }

    pub(super) fn structure(&mut self, definition: &Struct<'a>) -> Checked<Ty<'a>> {
        let (mut fields, mut names) = (Vec::new(), rustc_hash::FxHashSet::default());
        for Declaration { ty, name, .. } in &definition.fields {
            if !names.insert(name.text) {
                self.report.error(name.span, format!("`{}` is declared twice", name.text));
            }
            fields.push((name.text, self.variable_type(ty, &[])?));
        }
        self.spend(fields.len(), definition.name.span)?;
        let id = std::ptr::from_ref(definition).addr();
        self.compound(Members::Struct { name: definition.name.text, id, fields }, definition.name.span)
    }

    /// The struct that a name stands for here.
    pub(super) fn struct_named(&self, name: &str) -> Option<Ty<'a>> {
        match self.frame.find(name) {
            Some(&Binding::Type(ty)) => Some(ty),
            _ => self.globals.structs.get(name).copied(),
        }
    }

    /// A written type. `found` has the lengths, from the outermost, that an empty `[]` takes.
    pub(super) fn resolve(&mut self, written: &TypeName<'a>, found: &[u32]) -> Checked<Ty<'a>> {
        let Name { text, span } = written.name;
        let Some(mut ty) = written.builtin.or_else(|| self.struct_named(text)) else {
            return self.fail(span, format!("cannot find the type `{text}` in this scope"));
        };
        for (level, len) in written.lengths.iter().enumerate().rev() {
            let len = match (len, found.get(level)) {
                _ if ty == Ty::Void => return self.fail(span, "an array cannot hold `void`"),
                (Some(len), _) => self.positive_constant(len)?,
                (None, Some(&len @ 1..)) => len,
                (None, _) => return self.fail(span, "this array needs a length, or a value to take one from"),
            };
            ty = self.compound(Members::Array(ty, len), span)?;
        }
        Some(ty)
    }

    /// The same, for anything but a function's result.
    pub(super) fn variable_type(&mut self, written: &TypeName<'a>, found: &[u32]) -> Checked<Ty<'a>> {
        match self.resolve(written, found)? {
            Ty::Void => self.fail(written.name.span, "a variable cannot be of type `void`"),
            ty => Some(ty),
        }
    }

    /// The type of a declaration, and its value if it has a sound one.
    pub(super) fn declared(
        &mut self,
        written: &TypeName<'a>,
        value: Option<&Expr<'a>>,
    ) -> Checked<(Ty<'a>, Option<Typed<'a>>)> {
        let (found, typed) = match value {
            Some(Expr { kind: ExprKind::List(items), .. }) => (vec![items.len() as u32], None),
            Some(value) if written.lengths.iter().any(Option::is_none) => {
                let typed = self.expression(value)?;
                (lengths_of(typed.ty), Some((typed, value.span)))
            }
            _ => (Vec::new(), None),
        };
        let ty = self.variable_type(written, &found)?;
        Some(match typed {
            Some((typed, span)) => (ty, self.coerce(typed, ty, span)),
            None => (ty, value.and_then(|value| self.expression_of(value, ty))),
        })
    }

    /// A home for a variable, a constant or a parameter. With no value it starts as zeros.
    pub(super) fn allocate(
        &mut self,
        role: Role,
        name: Name,
        ty: Ty<'a>,
        value: Option<Typed<'a>>,
    ) -> Checked<Binding<'a>> {
        let read_only = (role == Role::Const).then_some("a constant");
        let is_known =
            |value: &Typed| role == Role::Const && value.parts.iter().all(|&part| self.b.constant(part).is_some());
        let is_large = |&(_, len): &(Ty, u32)| {
            ty.size() > MOST_VARIABLES || len > FEW_ELEMENTS && self.globals.indexed.contains(name.text)
        };
        match (value, ty.array().filter(is_large)) {
            (Some(value), _) if ty.has_image() || is_known(&value) => {
                Some(Binding::Place(Place::fixed(value, read_only.unwrap_or("an image"))))
            }
            (None, _) if ty.has_image() => {
                self.fail(name.span, "a sampler must be a uniform, or a parameter of a function")
            }
            (value, Some((element, len))) => {
                self.reserve_elements(ty.size(), name.span)?;
                self.spend(element.size(), name.span)?;
                let components: Vec<_> = element.parts().map(|_| Storage::Private(self.b.array(len, None))).collect();
                if let Some(value) = value {
                    self.spend(ty.size(), name.span)?;
                    let cells = self.elements(&components, len);
                    self.write(&Place { ty, cells, read_only: None }, &value);
                }
                Some(Binding::Array { ty, element, len, components, read_only })
            }
            (value, None) => {
                self.spend(ty.size(), name.span)?;
                let value = value.unwrap_or_else(|| self.zeros(ty));
                Some(Binding::Place(Place { read_only, ..self.variables(value) }))
            }
        }
    }

    pub(super) fn reserve_elements(&mut self, elements: usize, span: Span) -> Checked<()> {
        if self.stage != Stage::Check {
            self.budget.array_elements += elements;
        }
        if self.budget.array_elements.max(elements) > ARRAY_ELEMENTS.most {
            self.report.over(ARRAY_ELEMENTS, span);
            return None;
        }
        Some(())
    }

    /// Every scalar of an array in memory.
    pub(super) fn elements(&mut self, components: &[Storage], len: u32) -> Vec<Cell> {
        let element = |index| {
            let index = self.b.int(index as i32);
            components.iter().map(move |&storage| Cell::Element(storage, index))
        };
        (0..len).flat_map(element).collect()
    }

    pub(super) fn field(&mut self, base: Place<'a>, Name { text, span }: Name) -> Checked<Place<'a>> {
        let fields = base.ty.fields();
        self.spend(fields.len() / 16, span)?;
        let Some(index) = fields.iter().position(|field| field.0 == text) else {
            self.report.unknown(span, &format!("in `{}` the field", base.ty), text, fields.iter().map(|field| field.0));
            return None;
        };
        let (ty, first) = (fields[index].1, fields[..index].iter().map(|field| field.1.size()).sum::<usize>());
        Some(Place { ty, cells: base.cells[first..][..ty.size()].to_vec(), ..base })
    }
}

/// Those of an array of arrays, from the outermost.
pub fn lengths_of(ty: Ty) -> Vec<u32> {
    std::iter::successors(ty.array(), |(element, _)| element.array()).map(|(_, len)| len).collect()
}
