//! The metadata that changes how a program is drawn, and the values that it may have.

use crate::{Diagnostic, Interface, MetadataValue, Span};

/// One key.
#[derive(Clone, Copy)]
pub struct Setting {
    /// As in a kernel's metadata, and in a shader's pragma.
    pub key: &'static str,
    /// All that it takes.
    pub values: &'static [&'static str],
}

/// Those of a whole program.
pub const ALL: [Setting; 2] = [
    Setting { key: "edge", values: &crate::sampling::Wrap::NAMES },
    Setting { key: "alpha", values: &["straight", "premultiplied"] },
];

/// The purposes of a parameter that something here acts on.
const PARAMETER_TYPE: Setting = Setting {
    key: "parameterType",
    values: &["position", "colorRGB", "colorRGBA", "inputSize", "time", "timeDelta", "frame", "frameRate", "progress"],
};

/// The others that hosts have. They only describe a parameter.
const DESCRIPTIVE_TYPES: [&str; 17] = [
    "outputSize",
    "automatic",
    "enum",
    "angleDegrees",
    "angleRadians",
    "percentage",
    "colorLAB",
    "colorCMYK",
    "colorGray",
    "colorHSL",
    "colorHSV",
    "timeSeconds",
    "date",
    "mouse",
    "sampleRate",
    "event",
    "inputPixelSize",
];

/// The one with this key.
pub fn named(key: &str) -> Option<Setting> {
    ALL.into_iter().find(|setting| setting.key == key)
}

impl Setting {
    /// The warning for a value that it does not take.
    pub fn refusal(self, value: &str, span: Span) -> Diagnostic {
        Diagnostic::warning(span, format!("`{}` cannot be `{}`, so it is ignored", self.key, brief(value)))
            .help(format!("use one of: {}", self.values.join(", ")))
    }
}

fn brief(text: &str) -> String {
    text.chars().take(64).flat_map(char::escape_debug).collect()
}

fn spelt(value: &MetadataValue) -> std::borrow::Cow<'_, str> {
    match value {
        MetadataValue::Text(text) => text.into(),
        MetadataValue::Numbers(_, numbers) => numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(", ").into(),
    }
}

/// Warnings for the first few values in some metadata that would do nothing. `locate` finds a value in the source.
pub fn warnings(interface: &Interface, locate: impl Fn(&str) -> Span) -> Vec<Diagnostic> {
    let warning = |(key, value): &(String, MetadataValue)| {
        let setting = named(key).or((key == PARAMETER_TYPE.key).then_some(PARAMETER_TYPE));
        let names_input = matches!(key.as_str(), "colorTable" | "inputSizeName");
        let value = (setting.is_some() || names_input).then(|| spelt(value))?;
        let is_known = match setting {
            Some(Setting { key, values }) => {
                values.contains(&&*value) || key == PARAMETER_TYPE.key && DESCRIPTIVE_TYPES.contains(&&*value)
            }
            None => interface.inputs.iter().any(|input| input.name == value),
        };
        (!is_known).then(|| match setting {
            Some(setting) => setting.refusal(&value, locate(&value)),
            None => {
                Diagnostic::warning(locate(&value), format!("`{key}` names `{}`, which is no input", brief(&value)))
            }
        })
    };
    let is_for_parameter = |(key, _): &&(String, _)| named(key).is_none();
    let of_parameters = interface.parameters.iter().flat_map(|parameter| &parameter.metadata);
    interface.metadata.iter().chain(of_parameters.filter(is_for_parameter)).filter_map(warning).take(8).collect()
}
