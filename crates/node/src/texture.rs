//! Textures as objects whose memory V8 knows of.

use std::sync::{Arc, Mutex};

use napi::Env;
use napi::bindgen_prelude::ObjectFinalize;
use napi_derive::napi;

use crate::fault::{Result, internal, invalid, thrown};
use crate::lock;

/// Empty once disposed, and while a job draws into it.
type Slot = Arc<Mutex<Option<pixelbend_render::Texture>>>;

#[napi(custom_finalize)]
pub struct Texture {
    pub(crate) slot: Slot,
    counted_bytes: i64,
}

pub(crate) const GONE: &str = "the texture has been disposed";

#[napi]
impl Texture {
    pub(crate) fn counted(env: &Env, texture: pixelbend_render::Texture) -> Result<Self> {
        let counted_bytes = texture.bytes().len() as i64;
        env.adjust_external_memory(counted_bytes).map_err(internal)?;
        Ok(Self { slot: Arc::new(Mutex::new(Some(texture))), counted_bytes })
    }

    /// Another texture that shares these pixels until either is written to.
    #[napi(catch_unwind)]
    pub fn share(&self) -> Result<Texture> {
        Ok(Self { slot: Arc::new(Mutex::new(Some(self.snapshot()?))), counted_bytes: 0 })
    }

    #[napi(catch_unwind)]
    pub fn dispose(&mut self, env: &Env) -> napi::Result<()> {
        self.slot = Slot::default();
        env.adjust_external_memory(-std::mem::take(&mut self.counted_bytes)).map(drop)
    }

    pub(crate) fn snapshot(&self) -> Result<pixelbend_render::Texture> {
        lock(&self.slot).clone().map_or_else(|| invalid(GONE), Ok)
    }

    /// Hands the pixels to a job, to draw into.
    pub(crate) fn lend(&self) -> Result<TextureLoan> {
        let Some(texture) = lock(&self.slot).take() else { return invalid(GONE) };
        let mut loan = TextureLoan { texture, home: self.slot.clone() };
        loan.texture.bytes_mut().map_err(thrown)?;
        Ok(loan)
    }
}

impl ObjectFinalize for Texture {
    fn finalize(mut self, env: Env) -> napi::Result<()> {
        self.dispose(&env)
    }
}

/// Pixels that go back to their texture when dropped.
pub(crate) struct TextureLoan {
    pub texture: pixelbend_render::Texture,
    home: Slot,
}

impl AsMut<[u8]> for TextureLoan {
    fn as_mut(&mut self) -> &mut [u8] {
        self.texture.bytes_mut().expect("nothing shares a texture that is lent")
    }
}

impl Drop for TextureLoan {
    fn drop(&mut self) {
        *lock(&self.home) = Some(self.texture.clone());
    }
}
