// Clouds that drift over a blue sky

uniform float cover = 0.5;
uniform float speed = 0.08;

// Integer arithmetic is exact, so a GPU draws the same clouds.
float random(ivec2 cell) {
  uint bits = uint(cell.x) * 0x9e3779b1u ^ uint(cell.y) * 0x85ebca77u;
  bits = (bits ^ bits >> 15) * 0x2c1b3c6du;
  return float((bits ^ bits >> 13) >> 8) / 16777216.0;
}

float noise(vec2 at) {
  ivec2 cell = ivec2(floor(at));
  vec2 share = smoothstep(0.0, 1.0, fract(at));
  return mix(mix(random(cell), random(cell + ivec2(1, 0)), share.x),
             mix(random(cell + ivec2(0, 1)), random(cell + ivec2(1, 1)), share.x), share.y);
}

float density(vec2 at) {
  float sum = 0.0, weight = 0.5;
  for (int octave = 0; octave < 6; octave++) {
    sum += weight * noise(at);
    at = mat2(1.6, 1.2, -1.2, 1.6) * at + speed * iTime;
    weight *= 0.5;
  }
  return sum;
}

void mainImage(out vec4 colour, in vec2 pixel) {
  vec2 uv = pixel / iResolution.y;
  vec2 at = vec2(3.0, 5.0) * uv + vec2(speed * iTime, 0.0);
  float here = density(at);
  float light = clamp(0.85 + 2.0 * (here - density(at + vec2(0.04, 0.12))), 0.55, 1.0);
  vec3 sky = mix(vec3(0.62, 0.78, 0.95), vec3(0.2, 0.42, 0.8), uv.y);
  vec3 cloud = mix(vec3(0.35, 0.42, 0.58), vec3(1.0), light);
  colour = vec4(mix(sky, cloud, smoothstep(0.9 - cover, 1.2 - cover, here)), 1.0);
}
