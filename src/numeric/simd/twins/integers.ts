// Takes the place of ../../integers.ts in WebAssembly.

export type Int = i32;

export function truncate(value: f64): i32 {
  return <i32>value;
}

export function minInt(left: i32, right: i32): i32 {
  return min(left, right);
}

export function maxInt(left: i32, right: i32): i32 {
  return max(left, right);
}
