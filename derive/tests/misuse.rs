//! What the derives say when they are misused.

#[test]
fn a_misused_attribute_is_a_compile_error_that_names_the_remedy() {
    trybuild::TestCases::new().compile_fail("tests/misuse/*.rs");
}
