using System.Text;
using Mq.Rules;

namespace Mq.Tests;

public class JsonFilterTests
{
    private const string Order = """{"limit":2,"none":null,"items":[{"limit":9,"parts":[{"n":2,"tags":[2]}]}]}""";

    [Theory]
    [InlineData("$.limit > 0", true)]
    [InlineData("$.limit != 2", false)]
    [InlineData("$.items.limit == 9 || $.limit.x == null", false)]
    [InlineData("$['limit'] == 2 && length($) == 3", true)]
    [InlineData("$.items[?@.limit > $.limit]", true)]
    [InlineData("$.items[?@.parts[?@.n == $.limit]]", true)]
    [InlineData("@.items[?@.parts[?$.limit == 9]]", false)]
    [InlineData("@.items[?@.parts[?@.tags[?@ == $.limit]]]", true)]
    [InlineData("@.items[?@.parts[?$.none && !$.parts && count($.*) == 3]]", true)]
    [InlineData("@.items[?@.parts[?$.items[?@.parts[?@.n == $.limit]]]]", true)]
    [InlineData("@.items[?@.parts[?$.missing == null]]", false)]
    public void The_root_is_the_body_at_any_depth(string filter, bool matches) =>
        Assert.Equal(matches, Matches(filter, Order));

    [Theory]
    [InlineData("!@.missing && @.limit > 5", false)]
    [InlineData("!@.limit && @.missing", false)]
    [InlineData("!@.limit || @.limit > 0", true)]
    [InlineData("! (@.limit > 0) || @.items", true)]
    [InlineData("@.limit && !match(@.limit, 'x') && @.missing", false)]
    [InlineData("!(@.limit && @.missing) && !@.missing && !@.limit", false)]
    [InlineData("!(!@.limit || @.items)", false)]
    [InlineData("@.items[?!@.missing && @.limit < 5]", false)]
    public void A_negation_ends_with_its_own_operand(string filter, bool matches) =>
        Assert.Equal(matches, Matches(filter, Order));

    [Theory]
    [InlineData("""["e\u0301"]""", "2")]
    [InlineData("""["😀\r\n"]""", "3")]
    [InlineData("""[[1, 2]]""", "2")]
    [InlineData("""[{"a":1}]""", "1")]
    [InlineData("[12]", "@.missing")]
    [InlineData("[]", "@.missing")]
    public void A_length_counts_code_points_items_or_members(string body, string length) =>
        Assert.True(Matches($"length(@[0]) == {length}", body));

    [Theory]
    [InlineData("""@['$[0]'] == '$.a < 1' && @["$[0]"] != "$" """)]
    [InlineData("""@.list[?@[?@ == '\'$[0] && (' || @ == "]"]]""")]
    [InlineData("""search(@['$[0]'], '^[$].a < 1$')""")]
    public void What_is_in_quotes_stays_text(string filter) =>
        Assert.True(Matches(filter, """{"$[0]":"$.a < 1","list":[["'$[0] && ("]]}"""));

    [Theory]
    [InlineData("$[0].total > 0", """{"total":5}""", true)]
    [InlineData("$[0].total > 0", """{"total":0}""", false)]
    [InlineData("$[0] == 5", "5", true)]
    [InlineData("$[0].total > 0", """[{"total":5}]""", true)]
    [InlineData("$[0]", """{"total":5}""", false)]
    [InlineData("$[?@.total > 0]", """{"total":5}""", true)]
    [InlineData("$[?(@.total != 5)]", """{"total":5}""", false)]
    [InlineData("$[?@.total > $.limit].total", """{"total":5,"limit":4}""", true)]
    [InlineData("count($[?@.total > $.limit]) == 0", """{"total":5,"limit":6}""", true)]
    [InlineData("$[?@.total > 0]", """[{"total":5}]""", true)]
    [InlineData("@[?@.total > 0]", """{"order":{"total":5}}""", true)]
    public void A_body_that_is_no_array_is_still_its_own_item(string filter, string body, bool matches) =>
        Assert.Equal(matches, Matches(filter, body));

    [Theory]
    [InlineData("0", "1e30")]
    [InlineData("0", "1e-30")]
    [InlineData("-1e-400", "-0")]
    [InlineData("-1e400", "-1e399")]
    [InlineData("9.99", "10")]
    [InlineData("1.5", "1.501")]
    [InlineData("1", "1.0000000000000000000000000000000000000001")]
    [InlineData("123456789012345678901234567890123", "123456789012345678901234567890124")]
    [InlineData("9e99999999999999999999999", "1e100000000000000000000000")]
    [InlineData("1e-99999999999999999999999", "1e-9")]
    [InlineData("\"\uFFFD\"", "\"😀\"")]
    [InlineData("\"a\"", "\"ab\"")]
    public void Numbers_of_any_size_and_precision_and_text_are_in_order(string less, string greater)
    {
        Assert.Equal("!= < <=", ComparisonsThatHold(less, greater));
        Assert.Equal("!= > >=", ComparisonsThatHold(greater, less));
    }

    [Theory]
    [InlineData("0", "-0.0e999")]
    [InlineData("1e30", "1000000000000000000000000000000.0")]
    [InlineData("0.0105", "1.05E-002")]
    [InlineData("10e99999999999999999999999", "1e+100000000000000000000000")]
    [InlineData("null", "null")]
    public void Equal_values_are_equal_however_they_are_written(string left, string right) =>
        Assert.Equal("== <= >=", ComparisonsThatHold(left, right));

    [Theory]
    [InlineData("1e30", "\"1e30\"")]
    [InlineData("0", "null")]
    [InlineData("true", "false")]
    public void Values_of_different_kinds_are_only_unequal(string left, string right) =>
        Assert.Equal("!=", ComparisonsThatHold(left, right));

    [Theory]
    [InlineData("""{"a":[1e30,{"x":1e-30,"y":1}],"b":[10e29,{"y":1.0,"x":0.1e-29}]}""", "== <= >=")]
    [InlineData("""{"a":[{"x":1e-30}],"b":[{"x":0}]}""", "!=")]
    [InlineData("""{"a":{"x":null},"b":{"y":null}}""", "!=")]
    [InlineData("""{"a":[1],"b":[1,2]}""", "!=")]
    [InlineData("""{"a":null}""", "!=")]
    [InlineData("{}", "== <= >=")]
    public void Arrays_objects_and_missing_members_are_compared_as_the_standard_says(string body, string holding) =>
        Assert.Equal(holding, ComparisonsThatHold("@.a {0} @.b", "@['a'] {0} @['b']", body));

    [Fact]
    public async Task A_number_of_millions_of_digits_is_compared_quickly()
    {
        var digits = new string('9', 5_000_000);
        var body = $$"""{"a":{{digits}}e{{digits}},"b":{{digits}}.1e{{digits}}}""";

        Assert.True(await Task.Run(() => Matches("@.a < @.b", body)).WaitAsync(TimeSpan.FromSeconds(30)));
    }

    [Theory]
    [InlineData("@.total > 0", """{"total":5,"a":1,"a":2}""")]
    [InlineData("@.total == 6 && count(@.*) == 1", """{"total":5,"t\u006ftal":6}""")]
    [InlineData("@[0].a == @[1]", """[{"a":{"b":1,"b":null}},{"b":null}]""")]
    [InlineData("@.total > 0", "\uFEFF{\"total\":5,\"total\":5}")]
    [InlineData("@.a == 'x\uFFFD' && @.b == '\uFFFD😀'", """{"a":"x\ud83d","b":"\uDE00\ud83d\ude00"}""")]
    [InlineData("@.total > 0", """{"\ud83d":1,"\ud83e":2,"total":5}""")]
    [InlineData("""@.a == '\\ud83d' && @.b == '\ud83d'""", """{"a":"\\ud83d","b":"\ud83d"}""")]
    [InlineData("@ == null", "null")]
    public void Duplicate_keys_a_byte_order_mark_and_lone_surrogates_are_read(string filter, string body) =>
        Assert.True(Matches(filter, body));

    [Theory]
    [InlineData("""{"total":0}""", null)]
    [InlineData("", "the body is not JSON (line 1, byte 1)")]
    [InlineData("{\n\"total\" 5}", "the body is not JSON (line 2, byte 9)")]
    [InlineData("""{"a":1,"a":"\ud83d\""", "the body is not JSON (line 1, byte 20)")]
    [InlineData("{\"total\":0,\"name\":\"café\"}", "the body is not valid UTF-8")]
    public void A_body_that_cannot_be_read_has_a_reason(string latin1, string? reason) =>
        Assert.Equal(
            new FilterResult(Skip: true, Unreadable: reason),
            Check("@.total > 0", new Message(Encoding.Latin1.GetBytes(latin1)))
        );

    [Fact]
    public void A_body_with_a_byte_that_is_not_text_can_still_match() =>
        Assert.True(Check("@.name != 'x'", new Message(Encoding.Latin1.GetBytes("""{"name":"café"}"""))).Matches);

    [Fact]
    public void A_body_nested_past_the_limit_has_that_reason()
    {
        static Message Nested(int depth) => new(new string('[', depth) + "1" + new string(']', depth));

        Assert.True(Check("@[0]", Nested(Limits.JsonDepth)).Matches);
        Assert.Equal(
            "the body is nested deeper than 64 levels",
            Check("@[0]", Nested(Limits.JsonDepth + 1)).Unreadable
        );
        Assert.Equal("the body is nested deeper than 64 levels", Check("@[0]", Nested(100_000)).Unreadable);
    }

    [Fact]
    public void Filters_that_are_nested_too_deep_to_be_parsed_in_time_are_refused()
    {
        static string Nested(int depth) =>
            string.Concat(Enumerable.Repeat("@[?", depth)) + "@ != '[['" + new string(']', depth);

        Assert.True(Matches(Nested(12), new string('[', 12) + "1" + new string(']', 12)));
        Assert.Contains("more than 12 deep", Assert.Throws<MqException>(() => Matches(Nested(13), "1")).Message);
    }

    /// <summary>The right value is tried both in the body and in the filter.</summary>
    private static string ComparisonsThatHold(string left, string right)
    {
        var body = $$"""{"a":{{left}},"b":{{right}},"list":[{{left}}]}""";
        var holding = ComparisonsThatHold("@.a {0} @.b", "@.list[?@ {0} $.b]", body);
        Assert.Equal(holding, ComparisonsThatHold("@.a {0} " + right, "@.list[?@ {0} " + right + "]", body));
        return holding;
    }

    /// <summary>A plain comparison is made without the JSONPath library, so both ways must agree.</summary>
    private static string ComparisonsThatHold(string plain, string throughLibrary, string body)
    {
        string[] comparisons = ["==", "!=", "<", "<=", ">", ">="];
        var holding = comparisons.Where(sign => Matches(plain.Replace("{0}", sign), body)).ToList();
        Assert.Equal(holding, comparisons.Where(sign => Matches(throughLibrary.Replace("{0}", sign), body)));
        return string.Join(' ', holding);
    }

    private static bool Matches(string filter, string body) => Check(filter, new Message(body)).Matches;

    private static FilterResult Check(string filter, Message message) =>
        CompiledFilter.Of(new ConsumerSpec("c") { Filter = new() { Json = filter } })!.Check(new FilterInput(message));
}
