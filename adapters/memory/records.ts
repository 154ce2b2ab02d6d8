import { isImplicitId, storedName } from "../../src/plan/table.js";
import type { RecordFormat } from "../../src/source/scan.js";
import { pathReader, valueReader, withNull } from "../../src/values/read.js";

export const FORMAT: RecordFormat<object> = {
  finder(column) {
    const find = pathReader(storedName(column));
    // So that documents copied from MongoDB can be used as they are.
    const findId = pathReader("_id");
    return isImplicitId(column) ? (record) => find(record) ?? findId(record) : find;
  },
  reader: (column) => withNull(column, valueReader(column.type)),
};
