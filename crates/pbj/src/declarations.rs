//! The records that say what a kernel shows to its caller, and where in the registers that lives.

use pixelbend_ir::limits::IMAGES;
use pixelbend_ir::{DataType, Diagnostic, Interface, Parameter, Port, Scalar, Shape, Span};
use rustc_hash::FxHashSet;

use crate::record::{Declaration, OUT_COORD, Record, Records};

#[derive(Default)]
pub struct Declarations<'a> {
    pub interface: Interface,
    /// The number by which instructions know each input.
    pub image_numbers: Vec<u8>,
    /// With `_OutCoord` among them.
    pub parameters: Vec<&'a Declaration>,
    pub outputs: Vec<&'a Declaration>,
}

impl<'a> Declarations<'a> {
    pub fn read(records: &'a Records, end: usize) -> Result<Self, Diagnostic> {
        let (mut this, mut names, mut takes_metadata) = (Self::default(), FxHashSet::default(), false);
        for &(span, ref record) in records {
            let mut claim = |kind: &'static str, name: &'a str| {
                names
                    .insert((kind, name))
                    .then_some(())
                    .ok_or_else(|| Diagnostic::error(span, format!("there are two {kind} named `{name}`")))
            };
            let interface = &mut this.interface;
            match record {
                Record::Version(1) | Record::Instruction(_) => {}
                Record::Version(other) => {
                    return Err(Diagnostic::error(
                        span,
                        format!("this is bytecode version {other}, and only 1 is known"),
                    ));
                }
                Record::Name(name) => interface.name.clone_from(name),
                Record::KernelMetadata(key, value) => interface.metadata.push((key.clone(), value.clone())),
                Record::Metadata(key, value) => {
                    if let Some(parameter) = interface.parameters.last_mut().filter(|_| takes_metadata) {
                        parameter.metadata.push((key.clone(), value.clone()));
                    }
                }
                &Record::Image { index, channels, ref name } => {
                    claim("images", name)?;
                    if !(1..=4).contains(&channels) || this.image_numbers.contains(&index) {
                        return Err(Diagnostic::error(
                            span,
                            format!("the image `{name}` needs 1 to 4 channels and a number of its own"),
                        ));
                    }
                    let place = this.image_numbers.partition_point(|&number| number < index);
                    this.image_numbers.insert(place, index);
                    interface.inputs.insert(place, Port { name: name.clone(), channels });
                }
                Record::Declaration(declaration @ Declaration { name, ty, is_output, .. }) => {
                    claim(if *is_output { "outputs" } else { "parameters" }, name)?;
                    check(declaration).map_err(|fault| Diagnostic::error(span, format!("`{name}` {fault}")))?;
                    takes_metadata = !is_output && name != OUT_COORD;
                    if takes_metadata {
                        interface.parameters.push(Parameter {
                            name: name.clone(),
                            ty: *ty,
                            array_len: None,
                            metadata: Vec::new(),
                        });
                    }
                    if *is_output {
                        interface.outputs.push(Port { name: name.clone(), channels: ty.components() as u8 });
                    }
                    if interface.outputs.len() > IMAGES.most {
                        return Err(Diagnostic::over(IMAGES, span));
                    }
                    if *is_output { &mut this.outputs } else { &mut this.parameters }.push(declaration);
                }
            }
        }
        if this.outputs.is_empty() {
            Err(Diagnostic::error(Span::new(end, end), "the kernel has no output"))
        } else {
            Ok(this)
        }
    }
}

fn check(Declaration { name, ty, place, is_output }: &Declaration) -> Result<(), String> {
    if *is_output && !matches!(ty, DataType { scalar: Scalar::Float, shape: Shape::Vector(_) }) {
        Err(format!("is an output, and so cannot be of type `{ty}`"))
    } else if name == OUT_COORD && *ty != DataType::vector(Scalar::Float, 2) {
        Err("must be a `float2`".into())
    } else if place.register.is_int() == (ty.scalar == Scalar::Float)
        || place.cells().is_none_or(|cells| cells.len() != ty.components())
    {
        Err(format!("is of type `{ty}`, which the register `{place}` cannot hold"))
    } else {
        Ok(())
    }
}
