//! What a native back end is told beside the function.

use crate::image::PixelType;

/// What is fixed for every call of a compiled function.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Target {
    /// How each input image is stored.
    pub inputs: Vec<PixelType>,
    /// Whether rows are too short to fill one of the interpreter's blocks.
    pub is_narrow: bool,
    /// Whether all pixels lie in [`Assumptions::NEAR`](crate::Assumptions::NEAR).
    pub is_near: bool,
}
