import { inject } from "vitest";

// Loaded before each test file.
Object.assign(inject("stores"), inject("projectStores"));
