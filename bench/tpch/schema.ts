export type ColumnKind = "int" | "decimal" | "date" | "text";

export interface TableSchema {
  readonly columns: Readonly<Record<string, ColumnKind>>;
  readonly primaryKey: readonly string[];
  /** One for each foreign key that is not the start of another index. */
  readonly indexes: readonly (readonly string[])[];
}

/** The tables of TPC-H. Every store that has indexes gets these. */
export const SCHEMA = {
  region: {
    columns: { r_regionkey: "int", r_name: "text", r_comment: "text" },
    primaryKey: ["r_regionkey"],
    indexes: [],
  },
  nation: {
    columns: { n_nationkey: "int", n_name: "text", n_regionkey: "int", n_comment: "text" },
    primaryKey: ["n_nationkey"],
    indexes: [["n_regionkey"]],
  },
  supplier: {
    columns: {
      s_suppkey: "int",
      s_name: "text",
      s_address: "text",
      s_nationkey: "int",
      s_phone: "text",
      s_acctbal: "decimal",
      s_comment: "text",
    },
    primaryKey: ["s_suppkey"],
    indexes: [["s_nationkey"]],
  },
  customer: {
    columns: {
      c_custkey: "int",
      c_name: "text",
      c_address: "text",
      c_nationkey: "int",
      c_phone: "text",
      c_acctbal: "decimal",
      c_mktsegment: "text",
      c_comment: "text",
    },
    primaryKey: ["c_custkey"],
    indexes: [["c_nationkey"]],
  },
  part: {
    columns: {
      p_partkey: "int",
      p_name: "text",
      p_mfgr: "text",
      p_brand: "text",
      p_type: "text",
      p_size: "int",
      p_container: "text",
      p_retailprice: "decimal",
      p_comment: "text",
    },
    primaryKey: ["p_partkey"],
    indexes: [],
  },
  partsupp: {
    columns: { ps_partkey: "int", ps_suppkey: "int", ps_availqty: "int", ps_supplycost: "decimal", ps_comment: "text" },
    primaryKey: ["ps_partkey", "ps_suppkey"],
    indexes: [["ps_suppkey"]],
  },
  orders: {
    columns: {
      o_orderkey: "int",
      o_custkey: "int",
      o_orderstatus: "text",
      o_totalprice: "decimal",
      o_orderdate: "date",
      o_orderpriority: "text",
      o_clerk: "text",
      o_shippriority: "int",
      o_comment: "text",
    },
    primaryKey: ["o_orderkey"],
    indexes: [["o_custkey"]],
  },
  lineitem: {
    columns: {
      l_orderkey: "int",
      l_partkey: "int",
      l_suppkey: "int",
      l_linenumber: "int",
      l_quantity: "decimal",
      l_extendedprice: "decimal",
      l_discount: "decimal",
      l_tax: "decimal",
      l_returnflag: "text",
      l_linestatus: "text",
      l_shipdate: "date",
      l_commitdate: "date",
      l_receiptdate: "date",
      l_shipinstruct: "text",
      l_shipmode: "text",
      l_comment: "text",
    },
    primaryKey: ["l_orderkey", "l_linenumber"],
    indexes: [["l_partkey", "l_suppkey"], ["l_suppkey"]],
  },
} as const satisfies Record<string, TableSchema>;

export type TableName = keyof typeof SCHEMA;

type Columns<T extends TableName> = (typeof SCHEMA)[T]["columns"];

/** Decimals and dates are text. */
export type StoredRow<T extends TableName> = { [C in keyof Columns<T>]: Columns<T>[C] extends "int" ? number : string };
