//! What each kind of shader expects of its host.

use pixelbend_ir::{DataType, Diagnostic, MetadataValue, Scalar, Span};

use super::host::Host;
use super::shadertoy::{self, Channels, Tab};
use crate::ast::{Item, Name, Role, Unit};
use crate::report::Report;
use crate::types::Ty;

const VEC2: Ty = Ty::vector(Scalar::Float, 2);
const VEC3: Ty = Ty::vector(Scalar::Float, 3);
const VEC4: Ty = Ty::vector(Scalar::Float, 4);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Isf,
    Plain,
    Shadertoy(Tab),
    Transition,
}

/// The function that the host calls.
pub struct EntryPoint {
    pub name: &'static str,
    pub result: Ty<'static>,
    pub parameters: &'static [Ty<'static>],
    pub spelling: &'static str,
}

/// Where a unit defines a function.
pub fn definition(unit: &Unit, name: &str) -> Option<Span> {
    unit.items.iter().find_map(|item| match item {
        Item::Function(function) if function.name.text == name && function.body.is_some() => Some(function.name.span),
        _ => None,
    })
}

impl Dialect {
    /// Those that a file with no header and no project may be in.
    pub const BARE: &[Self] = &[Self::Plain, Self::Shadertoy(Tab::Image), Self::Transition];

    /// By what the file defines. Gives the place of that too. `whole` stands for the file.
    pub fn of(unit: &Unit, candidates: &[Self], whole: Span, report: &mut Report) -> Option<(Self, Span)> {
        // A transition may have a helper called `mainImage`, so one with the right number of parameters comes first.
        let fits = |entry: EntryPoint| {
            unit.items.iter().any(|item| matches!(item, Item::Function(function) if function.name.text == entry.name && function.parameters.len() == entry.parameters.len()))
        };
        let defined =
            candidates.iter().filter_map(|&dialect| Some((dialect, definition(unit, dialect.entry_point().name)?)));
        let found = defined.min_by_key(|(dialect, _)| !fits(dialect.entry_point()));
        let other =
            ["mainSound", "mainCubemap", "mainVR"].into_iter().find_map(|name| Some((name, definition(unit, name)?)));
        match (found, other) {
            (None, Some((name, span))) if candidates == Self::BARE => {
                let error =
                    Diagnostic::error(span, format!("`{name}` is not supported: a shader here draws one flat picture"));
                report.add(error.help("the Sound and Cube A tabs run as part of a whole project, from its JSON"));
            }
            (None, _) => {
                let wanted: Vec<_> =
                    candidates.iter().map(|dialect| format!("`{}`", dialect.entry_point().spelling)).collect();
                let error = Diagnostic::error(whole, "the shader has no function for the host to call");
                report.add(error.help(format!("define {}", wanted.join(" or "))));
            }
            _ => {}
        }
        found
    }

    /// As `metadata.dialect` gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Isf => "isf",
            Self::Plain => "plain",
            Self::Shadertoy(_) => "shadertoy",
            Self::Transition => "transition",
        }
    }

    pub fn entry_point(self) -> EntryPoint {
        let (name, result, parameters, spelling): (_, _, &[_], _) = match self {
            Self::Isf | Self::Plain => ("main", Ty::Void, &[], "void main()"),
            Self::Shadertoy(Tab::Cube) => (
                "mainCubemap",
                Ty::Void,
                &[VEC4, VEC2, VEC3, VEC3],
                "void mainCubemap(out vec4 colour, in vec2 position, in vec3 origin, in vec3 direction)",
            ),
            Self::Shadertoy(Tab::Sound) => {
                ("mainSound", VEC2, &[Ty::INT, Ty::FLOAT], "vec2 mainSound(int sample, float time)")
            }
            Self::Shadertoy(Tab::OldSound) => ("mainSound", VEC2, &[Ty::FLOAT], "vec2 mainSound(float time)"),
            Self::Shadertoy(Tab::Image | Tab::Buffer) => {
                ("mainImage", Ty::Void, &[VEC4, VEC2], "void mainImage(out vec4 colour, in vec2 position)")
            }
            Self::Transition => ("transition", VEC4, &[VEC2], "vec4 transition(vec2 uv)"),
        };
        EntryPoint { name, result, parameters, spelling }
    }

    /// Declares what comes before the author's code. `text` is the file as written, with its dead branches.
    pub fn prologue(self, host: &mut Host, author: &Unit, text: &str, channels: Option<&Channels>) {
        match self {
            Self::Isf => {
                host.add("int PASSINDEX; vec2 RENDERSIZE = gl_ViewportSize, isf_FragNormCoord = gl_Uv, vv_FragNormCoord = gl_Uv;");
                host.add("void isf_vertShaderInit() {} void vv_vertShaderInit() {}");
                for (declaration, purpose) in [
                    ("float TIME", "time"),
                    ("float TIMEDELTA", "timeDelta"),
                    ("int FRAMEINDEX", "frame"),
                    ("vec4 DATE", "date"),
                ] {
                    host.parameter(declaration, purpose);
                }
                // ISF says that no time has passed before the first frame.
                let zero = ("firstValue".into(), MetadataValue::Numbers(DataType::FLOAT, vec![0.0]));
                host.metadata.entry("TIMEDELTA".into()).or_default().push(zero);
            }
            Self::Plain => {
                shadertoy::declare_missing(host, author);
                host.add_for("cogl_color_out", "vec4 cogl_color_out;");
                host.add_for("cogl_color_in", "const vec4 cogl_color_in = vec4(1.0);");
                host.add_for(
                    "cogl_tex_coord_in",
                    &format!("vec4 cogl_tex_coord_in[] = {{ {} }};", "vec4(gl_Uv, 0.0, 1.0),".repeat(4)),
                );
                for layer in 0..4 {
                    let [sampler, coordinate] = [format!("cogl_sampler{layer}"), format!("cogl_tex_coord{layer}_in")];
                    host.add_for(&sampler, &format!("uniform sampler2D {sampler};"));
                    host.add_for(&coordinate, &format!("vec4 {coordinate} = vec4(gl_Uv, 0.0, 1.0);"));
                }
            }
            Self::Shadertoy(tab) => shadertoy::declare(host, tab, author, text, channels),
            Self::Transition => {
                host.parameter("float progress", "progress");
                let bound = |key: &str, number| (key.into(), MetadataValue::Numbers(DataType::FLOAT, vec![number]));
                host.metadata
                    .entry("progress".into())
                    .or_default()
                    .extend([bound("minValue", 0.0), bound("maxValue", 1.0)]);
                // A uniform's name loses its `gl_`. Shaders use `from` and `to` for their own variables.
                host.add(
                    "uniform sampler2D gl_from, gl_to; float ratio = gl_ViewportSize.x / gl_ViewportSize.y;
                    vec4 getFromColor(vec2 uv) { return gl_biased(gl_from, uv, 0.0); }
                    vec4 getToColor(vec2 uv) { return gl_biased(gl_to, uv, 0.0); }",
                );
            }
        }
    }

    /// The body of the host's function that gives a pixel's colour.
    pub fn main(self, host: &Host, unit: &Unit, report: &mut Report) -> String {
        match self {
            Self::Shadertoy(tab) => tab.main().into(),
            Self::Transition => "return transition(gl_Uv);".into(),
            Self::Isf | Self::Plain => format!("main(); return {};", output(host, unit, report)),
        }
    }
}

/// An expression for what `main` has written.
fn output(host: &Host, unit: &Unit, report: &mut Report) -> String {
    let mut declared = unit
        .items
        .iter()
        .filter_map(|item| if let Item::Variable(Role::Output, output) = item { Some(output) } else { None });
    let first = declared.next();
    if let Some(Name { span, .. }) = declared.next().map(|second| second.name) {
        report.error(span, "a shader can have one output only");
    }
    match first.map(|output| (output.name.text, output.ty.plain().size(), "[0]".repeat(output.ty.lengths.len()))) {
        Some((name, 1, index)) => format!("vec4(vec3({name}{index}), 1.0)"),
        Some((name, 2, index)) => format!("vec4({name}{index}, 0.0, 1.0)"),
        Some((name, 3, index)) => format!("vec4({name}{index}, 1.0)"),
        Some((name, _, index)) => format!("vec4({name}{index})"),
        None if host.mentions("cogl_color_out") => "cogl_color_out".into(),
        None if host.mentions("gl_FragData") && !host.mentions("gl_FragColor") => "gl_FragData[0]".into(),
        None => "gl_FragColor".into(),
    }
}
