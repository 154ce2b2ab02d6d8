import { SetwiseError } from "../errors.js";
import type { Extension } from "../model/tables/extension.js";

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Verdict = { readonly issues?: readonly Issue[] | undefined };

/** The part of the Standard Schema interface that validation uses. Zod, Valibot and ArkType schemas have it. */
export interface StandardSchema {
  /** Your schema library provides this. */
  readonly "~standard": { readonly validate: (value: unknown) => Verdict | Promise<Verdict> };
}

/**
 * Refuses a write unless each whole row, as the write would leave it, passes a schema. The issues are the error's `cause`.
 * It only checks: what the schema would transform is stored as given.
 */
export function validate(schema: StandardSchema): Extension;
export function validate(schema: StandardSchema, ...extra: unknown[]): Extension {
  if (extra.some((arg) => arg !== undefined))
    throw new SetwiseError("invalid_model", "validate() takes one argument, a schema.");
  if (typeof schema?.["~standard"]?.validate !== "function") {
    throw new SetwiseError("invalid_model", "validate() needs a Standard Schema, such as one from Zod or Valibot.");
  }
  return {
    name: "validate",
    pure: true,
    async beforeWrite(write) {
      // A row that is no longer valid can still be deleted.
      if (write.kind === "delete" || (write.kind === "update" && write.insteadOfDelete)) return;
      for await (const row of write.kind === "insert" ? write.rows : write.preview()) {
        const { issues } = await schema["~standard"].validate(row);
        if (!issues) continue;
        const table = write.table.name;
        const problems = issues.map((issue) => [pathOf(issue).join("."), issue.message].filter(Boolean).join(": "));
        const column = issues.length > 0 ? pathOf(issues[0])[0] : undefined;
        throw new SetwiseError("invalid_value", `A row of table "${table}" is not valid: ${problems.join("; ")}.`, {
          table,
          column,
          cause: issues,
        });
      }
    },
  };
}

function pathOf({ path = [] }: Issue): string[] {
  return path.map((step) => String(typeof step === "object" ? step.key : step));
}
