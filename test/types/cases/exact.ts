/** Unlike assignability, this tells `any`, `readonly` and optional properties apart. */
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<T>()` compiles only if the value's type is exactly `T`. */
export declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...mismatch: Same<Actual, Expected> extends true ? [] : [actual: Actual]): void;
};

/** The same for each row of a set. */
export declare function rowOf<Actual>(set: { list(): Promise<Actual[]> }): ReturnType<typeof typeOf<Actual>>;

// @ts-expect-error a wider type is not the same
typeOf(1 as number).is<number | null>();
// @ts-expect-error nor is any
typeOf(JSON.parse("1")).is<number>();
// @ts-expect-error nor is a row with other fields
rowOf({ list: async () => [{ a: 1, b: 2 }] }).is<{ a: number }>();
