// For the code that is compiled to WebAssembly as well as to JavaScript, where integers are a type
// of their own. simd/twins/integers.ts takes this file's place there.

export type Int = number;

export function truncate(value: number): Int {
  return value | 0;
}

export function minInt(left: Int, right: Int): Int {
  return left < right ? left : right;
}

export function maxInt(left: Int, right: Int): Int {
  return left > right ? left : right;
}
