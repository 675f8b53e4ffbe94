//! Constructors.

use pixelbend_ir::{DataType, Scalar, Shape, Span};

use super::compound::lengths_of;
use super::{Checked, Lowering, Typed};
use crate::ast::{Expr, TypeName};
use crate::types::Ty;

impl<'a> Lowering<'a, '_> {
    pub(super) fn construct(&mut self, ty: Ty<'a>, span: Span, values: Vec<Typed<'a>>) -> Checked<Typed<'a>> {
        let name = self.spell(ty);
        let made = match ty {
            Ty::Data(made) => made,
            Ty::Region => DataType::vector(Scalar::Float, 4),
            Ty::Compound(_) => {
                return self
                    .assemble(ty, span, values.len(), |this, i, member| this.coerce(values[i].clone(), member, span));
            }
            _ => return self.fail(span, format!("`{name}` cannot be constructed")),
        };
        let mut parts = Vec::new();
        for value in &values {
            let Ty::Data(from) = value.ty else {
                return self.fail(span, format!("`{name}` cannot be made from `{}`", self.spell(value.ty)));
            };
            parts.extend(value.parts.iter().map(|&part| self.cast(part, from.scalar, made.scalar, span)));
        }
        let (wanted, last) = (made.components(), values.last().map_or(0, |last| last.parts.len()));
        let (zero, one) = (self.b.float(0.0), self.b.float(1.0));
        let shapes: Vec<_> = values.iter().filter_map(|value| Some(value.ty.data()?.shape)).collect();
        let matrix = |rows: u8, entry: &dyn Fn(usize, usize) -> _| {
            (0..wanted).map(|i| entry(i / usize::from(rows), i % usize::from(rows))).collect()
        };
        parts = match (made.shape, &shapes[..]) {
            (Shape::Vector(_), [Shape::Vector(1)]) => parts.repeat(wanted),
            (Shape::Matrix(_, rows), [Shape::Vector(1)]) => {
                matrix(rows, &|column, row| if column == row { parts[0] } else { zero })
            }
            (Shape::Matrix(_, rows), &[Shape::Matrix(across, down)]) if self.is_glsl() => {
                matrix(rows, &|column, row| {
                    let is_given = column < across.into() && row < down.into();
                    if is_given {
                        parts[column * usize::from(down) + row]
                    } else if column == row {
                        one
                    } else {
                        zero
                    }
                })
            }
            // GLSL drops what is left of the last argument.
            _ if self.is_glsl() && (wanted..wanted + last).contains(&parts.len()) => parts[..wanted].to_vec(),
            _ => parts,
        };
        if parts.len() != wanted {
            let given = self.listed(values.iter().map(|value| value.ty));
            return self.fail(span, format!("`{name}` takes {wanted} component(s), but ({given}) has {}", parts.len()));
        }
        Some(Typed { ty, parts })
    }

    pub(super) fn construct_array(&mut self, written: &TypeName<'a>, arguments: &[Expr<'a>]) -> Checked<Typed<'a>> {
        let values: Vec<_> = arguments.iter().map(|argument| self.expression(argument)).collect();
        let values: Vec<_> = values.into_iter().collect::<Option<_>>()?;
        let inner = values.first().map_or(Vec::new(), |first| lengths_of(first.ty));
        let ty = self.resolve(written, &[vec![values.len() as u32], inner].concat())?;
        self.assemble(ty, written.name.span, values.len(), |this, i, element| {
            this.coerce(values[i].clone(), element, arguments[i].span)
        })
    }

    /// A value from one item for each of its fields, elements, columns or components.
    pub(super) fn assemble(
        &mut self,
        ty: Ty<'a>,
        span: Span,
        count: usize,
        item: impl Fn(&mut Self, usize, Ty<'a>) -> Checked<Typed<'a>>,
    ) -> Checked<Typed<'a>> {
        let (element, wanted) =
            ty.indexed().map_or((None, ty.fields().len()), |(element, len)| (Some(element), len as usize));
        if count != wanted || count == 0 {
            return self.fail(span, format!("`{}` takes {wanted} value(s), but got {count}", self.spell(ty)));
        }
        self.spend(ty.size() / 16, span)?;
        let items: Vec<_> = (0..count).map(|i| item(self, i, element.unwrap_or_else(|| ty.fields()[i].1))).collect();
        let items: Vec<_> = items.into_iter().collect::<Option<_>>()?;
        Some(Typed { ty, parts: items.into_iter().flat_map(|item| item.parts).collect() })
    }
}
