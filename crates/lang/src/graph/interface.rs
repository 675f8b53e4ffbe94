//! What a graph shows to its caller: metadata, parameters and images.

use pixelbend_ir::limits::{IMAGES, NAME};
use pixelbend_ir::{DataType, Interface, Metadata, MetadataValue, Parameter, Port, Scalar, Shape};
use rustc_hash::FxHashSet;

use super::xml::Element;
use crate::ast::Name;
use crate::report::Report;
use crate::types::Language::PixelBender;
use crate::types::Ty;

pub fn read(graph: Element, report: &mut Report) -> Interface {
    let name = graph.required("name", report).map_or("", |name| name.text).into();
    let mut interface = Interface { name, metadata: metadata(graph, None, report), ..Interface::default() };
    let mut names = FxHashSet::default();
    for element in graph.children().filter(|child| matches!(child.tag(), "parameter" | "inputImage" | "outputImage")) {
        let (Some(name), Some(written)) = (element.required("name", report), element.required("type", report)) else {
            continue;
        };
        if name.text.len() > NAME.most {
            report.over(NAME, name.span);
        }
        if !names.insert(name.text) {
            report.error(name.span, format!("`{}` is declared twice", name.text));
        }
        let port = |channels| Port { name: name.text.into(), channels };
        match (element.tag(), PixelBender.type_named(written.text.trim())) {
            ("parameter", Some(Ty::Data(ty))) => {
                let metadata = metadata(element, Some(ty), report);
                interface.parameters.push(Parameter { name: name.text.into(), ty, array_len: None, metadata });
            }
            ("inputImage", Some(Ty::Image(channels))) => interface.inputs.push(port(channels)),
            (
                "outputImage",
                Some(
                    Ty::Image(channels) | Ty::Data(DataType { scalar: Scalar::Float, shape: Shape::Vector(channels) }),
                ),
            ) => {
                interface.outputs.push(port(channels));
            }
            (tag, Some(ty)) => report.error(written.span, format!("`<{tag}>` cannot be of type `{ty}`")),
            (_, None) => report.unknown(written.span, "the type", written.text, PixelBender.type_names()),
        }
        if interface.inputs.len().max(interface.outputs.len()) > IMAGES.most {
            report.over(IMAGES, name.span);
        }
    }
    if graph.all("outputImage").next().is_none() {
        report.error(graph.span(), "the graph has no `<outputImage>`");
    }
    interface
}

/// `parameter` is the type that the bounds and the default must have.
fn metadata(parent: Element, parameter: Option<DataType>, report: &mut Report) -> Metadata {
    let entry = |element: Element| {
        let (key, value) = (element.required("name", report)?, element.required("value", report)?);
        let ty = match element.optional("type").filter(|written| written.text != "string") {
            _ if parameter.is_some() && matches!(key.text, "minValue" | "maxValue" | "defaultValue") => parameter,
            None => return Some((key.text.into(), MetadataValue::Text(value.text.into()))),
            Some(written) => DataType::named(written.text.trim()).or_else(|| {
                report.unknown(written.span, "the type", written.text, PixelBender.type_names());
                None
            }),
        }?;
        Some((key.text.into(), MetadataValue::Numbers(ty, numbers(value, ty, report)?)))
    };
    parent.all("metadata").filter_map(entry).collect()
}

/// A bare list, or one in the type's constructor.
fn numbers(value: Name, ty: DataType, report: &mut Report) -> Option<Vec<f64>> {
    let list = value.text.split_once('(').and_then(|(_, rest)| rest.trim_end().strip_suffix(')')).unwrap_or(value.text);
    let number = |text: &str| match (text.trim(), ty.scalar) {
        (word @ ("true" | "false" | "1" | "0"), Scalar::Bool) => Some(f64::from(matches!(word, "true" | "1"))),
        (_, Scalar::Bool) => None,
        (digits, Scalar::Int | Scalar::Uint) => digits.parse::<i32>().ok().map(f64::from),
        (digits, Scalar::Float) => digits.parse::<f32>().ok().map(f64::from),
    };
    match (list.split(',').map(number).collect::<Option<Vec<_>>>(), ty.shape) {
        (Some(numbers), _) if numbers.len() == ty.components() => Some(numbers),
        (Some(numbers), Shape::Vector(len)) if numbers.len() == 1 => Some(numbers.repeat(len.into())),
        _ => {
            report.error(value.span, format!("`{}` is not a `{ty}`", value.text));
            None
        }
    }
}
