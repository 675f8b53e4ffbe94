/*{
  "ISFVSN": "2",
  "DESCRIPTION": "A dreamy haze, blurred at a fixed size so that it looks alike on any picture",
  "INPUTS": [
    { "NAME": "inputImage", "TYPE": "image" },
    { "NAME": "amount", "TYPE": "float", "DEFAULT": 0.6, "MIN": 0, "MAX": 1 },
    { "NAME": "tint", "TYPE": "color", "DEFAULT": [1, 0.95, 0.88, 1] }
  ],
  "PASSES": [
    { "TARGET": "small", "FLOAT": true, "WIDTH": "max($WIDTH * 120 / max($WIDTH, $HEIGHT), 1)", "HEIGHT": "max($HEIGHT * 120 / max($WIDTH, $HEIGHT), 1)" },
    { "TARGET": "across", "FLOAT": true, "WIDTH": "max($WIDTH * 120 / max($WIDTH, $HEIGHT), 1)", "HEIGHT": "max($HEIGHT * 120 / max($WIDTH, $HEIGHT), 1)" },
    { "TARGET": "haze", "FLOAT": true, "WIDTH": "max($WIDTH * 120 / max($WIDTH, $HEIGHT), 1)", "HEIGHT": "max($HEIGHT * 120 / max($WIDTH, $HEIGHT), 1)" },
    {}
  ]
}*/

// The buffers hold colour times alpha, so that what cannot be seen adds nothing.
vec4 shrunk() {
  vec4 sum = vec4(0.0);
  for (float y = -0.375; y < 0.5; y += 0.25) {
    for (float x = -0.375; x < 0.5; x += 0.25) {
      vec4 colour = IMG_NORM_PIXEL(inputImage, isf_FragNormCoord + vec2(x, y) / RENDERSIZE);
      sum += vec4(colour.rgb, 1.0) * colour.a;
    }
  }
  return sum / 16.0;
}

vec4 blurred(sampler2D image, vec2 direction) {
  vec4 sum = vec4(0.0);
  float total = 0.0;
  for (float tap = -6.0; tap <= 6.0; tap++) {
    float weight = exp(-tap * tap / 10.0);
    sum += weight * texture(image, isf_FragNormCoord + tap * direction / RENDERSIZE);
    total += weight;
  }
  return sum / total;
}

void main() {
  if (PASSINDEX == 0) {
    gl_FragColor = shrunk();
  } else if (PASSINDEX == 1) {
    gl_FragColor = blurred(small, vec2(1.0, 0.0));
  } else if (PASSINDEX == 2) {
    gl_FragColor = blurred(across, vec2(0.0, 1.0));
  } else {
    vec4 sharp = IMG_THIS_PIXEL(inputImage), soft = IMG_THIS_PIXEL(haze);
    vec3 light = amount * tint.rgb * soft.rgb / max(soft.a, 1e-6);
    gl_FragColor = vec4(1.0 - (1.0 - sharp.rgb) * (1.0 - light), sharp.a);
  }
}
