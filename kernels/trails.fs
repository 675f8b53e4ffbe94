/*{
  "ISFVSN": "2",
  "DESCRIPTION": "Whatever is bright and moves leaves a fading trail, in a film or an animation",
  "INPUTS": [
    { "NAME": "inputImage", "TYPE": "image" },
    { "NAME": "halfLife", "TYPE": "float", "LABEL": "Half-life in seconds", "DEFAULT": 0.3, "MIN": 0.01, "MAX": 3 }
  ],
  "PASSES": [{ "TARGET": "past", "PERSISTENT": true, "FLOAT": true }]
}*/

void main() {
  vec4 now = IMG_THIS_PIXEL(inputImage), before = IMG_THIS_PIXEL(past);
  vec3 trail = before.rgb * before.a * exp2(-TIMEDELTA / halfLife);
  gl_FragColor = vec4(max(now.rgb, trail), now.a);
}
