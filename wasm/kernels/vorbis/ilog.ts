/** How many bits `value` needs (9.2.1). */
export function ilog(value: i32): i32 {
  return 32 - clz(value);
}
