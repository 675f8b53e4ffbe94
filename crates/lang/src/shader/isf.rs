//! The JSON at the head of an ISF shader: its inputs, imported pictures, buffers and passes.

use jsonc_parser::ast::{Object, Value};
use jsonc_parser::common::Ranged;
use pixelbend_ir::limits::{IMAGES, NAME, NODES};
use pixelbend_ir::{DataType, Diagnostic, Metadata, MetadataValue, Scalar, Span};

use super::host::Host;
use super::json::{self, entry, items, member, number, text};
use crate::lexer::{Kind, scan};
use crate::report::Report;

const TYPES: [&str; 9] = ["float", "bool", "event", "long", "point2D", "color", "image", "audio", "audioFFT"];

pub struct Buffer {
    pub name: String,
    span: Span,
    /// Expressions in GLSL.
    size: [Option<String>; 2],
    pub is_float: bool,
    pub is_persistent: bool,
}

/// What a header says. With no header there is one pass, and nothing else.
#[derive(Default)]
pub struct Header {
    pub metadata: Metadata,
    /// Each with its type, which an image lacks.
    inputs: Vec<(String, Span, Option<DataType>, Metadata)>,
    pub buffers: Vec<Buffer>,
    /// The buffer that each pass fills.
    pub passes: Vec<Option<usize>>,
}

/// Where the JSON lies, if one of the comments that a file opens with holds an object.
pub fn find(text: &str) -> Option<std::ops::Range<usize>> {
    let mut rest = text.trim_start();
    loop {
        let (comment, after) = match rest.strip_prefix("//") {
            Some(line) => ("", line.split_once('\n')?.1),
            None => rest.strip_prefix("/*")?.split_once("*/")?,
        };
        if comment.trim_start().strip_prefix('{').is_some_and(|inside| inside.trim_start().starts_with(['"', '}'])) {
            let start = text.len() - rest.len() + 2;
            return Some(start..start + comment.len());
        }
        rest = after.trim_start();
    }
}

struct Reader<'r> {
    header: Header,
    /// Where the JSON begins in the file.
    start: usize,
    report: &'r mut Report,
}

impl Header {
    pub fn read(json: &str, start: usize, report: &mut Report) -> Option<Self> {
        let (root, errors) = (json::parse(json, start, "the ISF header", report)?, report.errors);
        let mut reader = Reader { header: Self::default(), start, report };
        reader.root(root.as_object()?);
        (reader.report.errors == errors).then_some(reader.header)
    }

    pub fn has_buffer(&self, name: &str) -> bool {
        self.buffers.iter().any(|buffer| buffer.name == name)
    }

    /// Declares the inputs.
    pub fn prologue(&self, host: &mut Host) {
        let outer = host.span;
        for (name, span, ty, metadata) in &self.inputs {
            host.span = *span;
            match *ty {
                Some(ty) => host.add(&format!(
                    "uniform {} {name};",
                    crate::types::Language::Glsl.spell(crate::types::Ty::Data(ty))
                )),
                None => declare_image(host, name),
            }
            host.metadata.insert(name.clone(), metadata.clone());
        }
        host.span = outer;
    }

    /// Declares the buffers, and the functions that give their sizes.
    pub fn epilogue(&self, host: &mut Host) {
        for (index, Buffer { name, span, size, .. }) in self.buffers.iter().enumerate() {
            let [width, height] = [0, 1].map(|axis| size[axis].clone().unwrap_or(format!("gl_Frame[{axis}]")));
            host.span = *span;
            host.add(&format!(
                "vec2 gl_bufferSize{index}(vec2 gl_Frame) {{ return max(floor(vec2({width}, {height})), 1.0); }}"
            ));
            declare_image(host, name);
        }
        if let Some(&Some(last)) = self.passes.last() {
            host.add(&format!("vec4 gl_present() {{ return gl_sample({}, gl_Uv); }}", self.buffers[last].name));
        }
    }
}

fn declare_image(host: &mut Host, name: &str) {
    host.add(&format!("uniform sampler2D {name};"));
    for (ty, suffix, value) in [
        ("vec4", "imgRect", format!("vec4(0.0, 0.0, gl_size({name}))")),
        ("vec2", "imgSize", format!("gl_size({name})")),
        ("bool", "flip", "false".into()),
    ] {
        host.add_for(&format!("_{name}_{suffix}"), &format!("{ty} _{name}_{suffix} = {value};"));
    }
}

impl Reader<'_> {
    fn span(&self, node: &impl Ranged) -> Span {
        Span::new(self.start + node.start(), self.start + node.end())
    }

    fn root(&mut self, root: &Object) {
        let described = [("description", "DESCRIPTION"), ("vendor", "CREDIT"), ("version", "VSN")];
        self.header
            .metadata
            .extend(described.into_iter().filter_map(|(key, written)| Some(entry(key, text(root, written)?))));
        items(root, "INPUTS").iter().for_each(|input| _ = self.input(input));
        let has = |header: &Header, name: &str| header.inputs.iter().any(|input| input.0 == name);
        if has(&self.header, "startImage") && has(&self.header, "endImage") {
            let progress = self.header.inputs.iter_mut().filter(|input| input.0 == "progress");
            progress.for_each(|input| input.3.push(entry("parameterType", "progress")));
        }
        for (name, details) in self.named(root, "IMPORTED") {
            self.header.metadata.extend(
                details
                    .and_then(|details| text(details, "PATH"))
                    .map(|path| entry(&format!("imported.{}", name.0), path)),
            );
            self.header.inputs.push((name.0, name.1, None, Metadata::new()));
        }
        for (name, details) in self.named(root, "PERSISTENT_BUFFERS") {
            self.buffer(name, details, true);
        }
        if let Some(surplus) = items(root, "PASSES").get(NODES.most - 1) {
            return self.report.over(NODES, self.span(surplus));
        }
        for pass in items(root, "PASSES").iter().filter_map(Value::as_object) {
            let target = member(pass, "TARGET").filter(|_| text(pass, "TARGET").is_some_and(|name| !name.is_empty()));
            let buffer =
                target.and_then(|target| self.name(target)).and_then(|name| self.buffer(name, Some(pass), false));
            self.header.passes.push(buffer);
        }
        self.drop_images_that_are_buffers();
    }

    /// Some editors list a shader's buffers among its imports too.
    fn drop_images_that_are_buffers(&mut self) {
        for (name, span, ty, metadata) in std::mem::take(&mut self.header.inputs) {
            if ty.is_some() || !self.header.has_buffer(&name) {
                self.header.inputs.push((name, span, ty, metadata));
                continue;
            }
            let key = format!("imported.{name}");
            if self.header.metadata.extract_if(.., |(known, _)| *known == key).count() > 0 {
                self.report.warn(span, format!("`{name}` is a buffer, so its picture is not imported"));
            }
        }
    }

    /// A name goes into the host's code, so it must be nothing more.
    fn identifier(&mut self, name: &str, span: Span) -> Option<(String, Span)> {
        if name.len() > NAME.most {
            self.report.over(NAME, span);
            return None;
        }
        if scan(name).next().is_some_and(|token| token.kind == Kind::Name && token.text == name)
            && !name.starts_with("gl_")
        {
            return Some((name.into(), span));
        }
        self.report.error(span, format!("`{}` cannot be a name in GLSL", name.escape_debug()));
        None
    }

    fn name(&mut self, value: &Value) -> Option<(String, Span)> {
        self.identifier(value.as_string_lit().map_or("", |name| &name.value), self.span(value))
    }

    /// The entries of an object by their keys, or those of an array, which are names or objects with a `NAME`.
    fn named<'v, 'a>(&mut self, root: &'v Object<'a>, key: &str) -> Vec<((String, Span), Option<&'v Object<'a>>)> {
        match member(root, key) {
            Some(Value::Object(object)) => {
                let entry = |property: &'v jsonc_parser::ast::ObjectProp<'a>| {
                    Some((
                        self.identifier(property.name.as_str(), self.span(&property.name))?,
                        property.value.as_object(),
                    ))
                };
                object.properties.iter().filter_map(entry).collect()
            }
            _ => {
                let entry = |item: &'v Value<'a>| {
                    Some((
                        self.name(item.as_object().and_then(|object| member(object, "NAME")).unwrap_or(item))?,
                        item.as_object(),
                    ))
                };
                items(root, key).iter().filter_map(entry).collect()
            }
        }
    }

    fn input(&mut self, input: &Value) -> Option<()> {
        let Some((object, name, kind)) =
            input.as_object().and_then(|object| Some((object, member(object, "NAME")?, member(object, "TYPE")?)))
        else {
            self.report.error(self.span(input), "an input needs a `NAME` and a `TYPE`");
            return None;
        };
        let (name, span) = self.name(name)?;
        let (ty, purpose) = match text(object, "TYPE").unwrap_or_default() {
            "image" => (None, None),
            "float" => (Some(DataType::FLOAT), None),
            "bool" => (Some(DataType::BOOL), None),
            "event" => (Some(DataType::BOOL), Some("event")),
            "long" | "int" => (Some(DataType::INT), None),
            "point2D" => (Some(DataType::vector(Scalar::Float, 2)), None),
            "color" => (Some(DataType::vector(Scalar::Float, 4)), Some("colorRGBA")),
            // To the shader a sound is a picture, with a row for each channel.
            sound @ ("audio" | "audioFFT") => {
                self.header
                    .metadata
                    .push(entry(&format!("sound.{name}"), if sound == "audio" { "wave" } else { "spectrum" }));
                let columns = member(object, "MAX").and_then(number).filter(|&most| most >= 1.0);
                let columns = columns.map(|most| MetadataValue::Numbers(DataType::FLOAT, vec![most.floor()]));
                self.header.metadata.extend(columns.map(|columns| (format!("soundColumns.{name}"), columns)));
                (None, None)
            }
            other @ "cube" => {
                let error = Diagnostic::error(self.span(kind), format!("`{other}` inputs are not supported"));
                self.report.add(error.help("make it an `image`, and pass the data as a picture"));
                return None;
            }
            other => {
                self.report.unknown(self.span(kind), "the input type", other, TYPES);
                return None;
            }
        };
        let mut metadata: Metadata = purpose.map(|purpose| entry("parameterType", purpose)).into_iter().collect();
        metadata.extend(text(object, "LABEL").map(|label| entry("displayName", label)));
        // A transition that is given no progress shows its start.
        let starts_at_zero = purpose.is_some() || name == "progress";
        metadata.extend(ty.into_iter().flat_map(|ty| values(object, ty, starts_at_zero)));
        self.header.inputs.push((name, span, ty, metadata));
        Some(())
    }

    /// Finds or adds a buffer, and takes in what one more object says of it.
    fn buffer(&mut self, (name, span): (String, Span), details: Option<&Object>, is_persistent: bool) -> Option<usize> {
        let buffers = &mut self.header.buffers;
        let index = buffers.iter().position(|buffer| buffer.name == name).unwrap_or(buffers.len());
        if index >= IMAGES.most {
            self.report.over(IMAGES, span);
            return None;
        } else if index == buffers.len() {
            buffers.push(Buffer { name, span, size: [None, None], is_float: false, is_persistent });
        }
        let member = |key| member(details?, key);
        let sizes = ["WIDTH", "HEIGHT"].map(|key| self.size(member(key)?));
        let (buffer, is_set) =
            (&mut self.header.buffers[index], |key| member(key).and_then(number).is_some_and(|flag| flag != 0.0));
        (buffer.is_float, buffer.is_persistent) =
            (buffer.is_float || is_set("FLOAT"), buffer.is_persistent || is_set("PERSISTENT"));
        buffer.size.iter_mut().zip(sizes).for_each(|(known, size)| *known = known.take().or(size));
        Some(index)
    }

    /// A size as GLSL, in which every number is a float. Only arithmetic gets through.
    fn size(&mut self, value: &Value) -> Option<String> {
        let written =
            value.as_string_lit().map(|text| &*text.value).or(value.as_number_lit().map(|number| number.value))?;
        let (mut tokens, mut code, mut depth) = (scan(written), String::new(), 0);
        while let Some(token) = tokens.next().filter(|_| depth >= 0) {
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            code += &match (token.kind, token.text) {
                (_, "$") => match tokens.next().filter(|name| name.kind == Kind::Name).map_or("", |name| name.text) {
                    "WIDTH" => "gl_Frame.x".into(),
                    "HEIGHT" => "gl_Frame.y".into(),
                    input => format!("float({input})"),
                },
                (Kind::Number, digits) => {
                    format!("float({})", digits.parse().map_or(digits.into(), |number: f32| format!("{number:?}")))
                }
                (Kind::Name, _) | (_, "+" | "-" | "*" | "/" | "(" | ")" | ",") => format!("{} ", token.text),
                _ => {
                    depth = -1;
                    String::new()
                }
            };
        }
        if depth != 0 {
            self.report.error(
                self.span(value),
                "a size must be arithmetic on numbers, `$WIDTH`, `$HEIGHT` and `$` with an input's name",
            );
        }
        Some(code).filter(|code| !code.is_empty())
    }
}

/// What ISF's reference host takes for a missing `DEFAULT`: the middle of a float's range, which is 0 to 1 unless it
/// is stated, and true. Anything else is zero, or as near to it as the range allows.
fn unstated_default(ty: DataType, least: Option<&[f64]>, most: Option<&[f64]>, starts_at_zero: bool) -> Vec<f64> {
    let component = |index: usize| {
        let [least, most] = [least, most].map(|bound| bound.map(|bound| bound[index]));
        let usual = match (ty, least.zip(most)) {
            _ if starts_at_zero => 0.0,
            (DataType::FLOAT, range) => range.map_or(0.5, |(least, most)| f64::from(least.midpoint(most) as f32)),
            (DataType::BOOL, _) => 1.0,
            _ => 0.0,
        };
        let [least, most] = [least.unwrap_or(f64::NEG_INFINITY), most.unwrap_or(f64::INFINITY)];
        usual.max(least.min(most)).min(most.max(least))
    };
    (0..ty.components()).map(component).collect()
}

/// The default, the bounds and the menu of an input.
fn values(input: &Object, ty: DataType, starts_at_zero: bool) -> Metadata {
    let numbers = |key| {
        let mut numbers: Vec<_> = match member(input, key)? {
            Value::Array(array) => array.elements.iter().filter_map(number).collect(),
            single => vec![number(single)?; ty.components()],
        };
        // A colour of three is opaque.
        numbers.resize(ty.components(), if numbers.len() == 3 { 1.0 } else { 0.0 });
        let exact = |number: f64| {
            if ty.scalar == Scalar::Bool {
                f64::from(number != 0.0)
            } else {
                ty.scalar.decode(ty.scalar.encode(number))
            }
        };
        Some(numbers.into_iter().map(exact).collect::<Vec<_>>())
    };
    let choices: Vec<_> = items(input, "VALUES").iter().filter_map(number).filter(|_| ty == DataType::INT).collect();
    let [least, most] = ["MIN", "MAX"].map(numbers);
    let default = numbers("DEFAULT")
        .or(choices.first().map(|&first| vec![first]))
        .unwrap_or_else(|| unstated_default(ty, least.as_deref(), most.as_deref(), starts_at_zero));
    let found = [("defaultValue", Some(default)), ("minValue", least), ("maxValue", most)];
    let mut metadata: Metadata = found
        .into_iter()
        .filter_map(|(key, numbers)| Some((key.into(), MetadataValue::Numbers(ty, numbers?))))
        .collect();
    if !choices.is_empty() {
        let label = |(i, choice): (usize, &f64)| match items(input, "LABELS").get(i).and_then(Value::as_string_lit) {
            Some(label) => label.value.replace('|', "/"),
            None => choice.to_string(),
        };
        metadata.push(entry("enumValues", choices.iter().enumerate().map(label).collect::<Vec<_>>().join("|")));
        metadata.push(entry("enumNumbers", choices.iter().map(f64::to_string).collect::<Vec<_>>().join("|")));
    }
    metadata
}
