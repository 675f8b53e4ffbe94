export { type ExtractedShader, extractShaders } from '../kernel/movie.js';
export { assemble, disassemble, toPbj } from './bytecode.js';
export { Shader, type ShaderData, ShaderInput, ShaderParameter } from './shader.js';
export { ShaderFilter } from './shader-filter.js';
export { type ShaderEvent, ShaderJob, type ShaderTarget } from './shader-job.js';
