import { type Addon, native } from '../native.js';

/** What a shader's persistent buffers hold between one frame and the next. */
export class PersistentBuffers {
  /** One for each of the shader's buffers. A missing one is transparent black. */
  textures: (Addon.Texture | null | undefined)[] = [];

  /** Takes over what a finished call has left in them. */
  update(call: Addon.Call): void {
    this.clear();
    this.textures = native(() => call.state());
  }

  clear(): void {
    for (const texture of this.textures.splice(0)) texture?.dispose();
  }
}
