using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Mq.Host.Formats;
using Mq.Host.Text;

namespace Mq.Host.Tests.Formats;

public sealed class JsonTests
{
    private static readonly InputOptions Json = Reading.Lines with { Format = InputFormat.Json };

    private readonly Reading _reading = new(Json);

    [Theory]
    [InlineData("[\n  {\n    \"a\": \"é, ] \\\" 😀\"\n  },\n\n  {\n    \"b\": [ 1.0, 1e30 ]\n  }\n]\n")]
    [InlineData("[{\"a\":\"é, ] \\\" 😀\"},{\"b\":[1.0,1e30]}]")]
    [InlineData("[{\"a\":\"é, ] \\\" 😀\"},]\ufeff[][{\"b\":[1.0,1e30]}]")]
    [InlineData("{\"a\":\"é, ] \\\" 😀\"}\n{\"b\":[1.0,1e30]}\n")]
    [InlineData("{\n\"a\":\n\"é, ] \\\" 😀\"\n}{\"b\":[1.0,\t1e30]}")]
    [InlineData("\u001e{\"a\":\"é, ] \\\" 😀\"}\n\u001e{\"b\":[1.0,1e30]}\n")]
    public Task An_array_or_a_sequence_gives_each_value_on_one_line(string text) =>
        _reading.AlwaysGivesAsync(text, """{"a":"é, ] \" 😀"}""", """{"b":[1.0,1e30]}""");

    [Theory]
    [InlineData("[1, \"a\\\\\",null ,[2,[3]],\n-0.5]")]
    [InlineData("1 \"a\\\\\"\nnull [[2,[3]]] -0.5")]
    public Task Values_need_not_be_objects(string text) =>
        _reading.AlwaysGivesAsync(text, "1", "\"a\\\\\"", "null", "[2,[3]]", "-0.5");

    [Theory]
    [InlineData("{\"a\":1", "line 2 is not valid JSON: it is cut off")]
    [InlineData("{\"a\":\"tor", "line 2 is not valid JSON: it is cut off")]
    [InlineData("{\"a\":\"two\nlines\",\n\"b\":\"\"}", "lines 2-4 is not valid JSON")]
    [InlineData("{\"a\":1 2}", "line 2 is not valid JSON: the fault is near {\"a\":1 2}")]
    [InlineData("{'a':1,}", "line 2 is not valid JSON")]
    [InlineData("Starting 5 workers {now", "line 2 is not valid JSON")]
    [InlineData("\"a\": 2", "line 2 is not valid JSON")]
    [InlineData("}", "line 2 is not valid JSON")]
    public async Task A_broken_value_is_one_problem_and_the_next_value_is_read(string broken, string problem)
    {
        var records = await _reading.AllAsync($"{{\"n\":1}}\n{broken}\n{{\"n\":2}}\n");
        Assert.Equal(["""{"n":1}""", records[1], """{"n":2}"""], records);
        Assert.StartsWith($"The value in {problem}", records[1]);
    }

    [Fact]
    public async Task An_array_that_is_cut_off_is_reported_after_its_whole_values()
    {
        Assert.Equal(["{}", "The file is cut off: its array has no \"]\"."], await _reading.AllAsync("[{},\n"));
        Assert.Contains("it is cut off", (await _reading.AllAsync("[{},{\"a\":"))[1]);
        Assert.Contains("it is cut off", (await _reading.AllAsync("[12,3"))[1]);
        Assert.Equal("3", (await _reading.AllAsync("[12,3\n"))[1]);
    }

    [Fact]
    public async Task Invalid_text_spoils_only_its_own_value_and_a_named_encoding_reads_it()
    {
        var bytes = Encoding.Latin1.GetBytes("""["a","café","b"]""");
        var records = await _reading.AllAsync(bytes);
        Assert.Equal(["\"a\"", records[1], "\"b\""], records);
        Assert.Matches("is not valid utf-8.*--encoding", records[1]);

        // The second byte of 表 is a backslash.
        Assert.True(TextEncodings.TryParse("shift_jis", out var japanese));
        var reading = new Reading(Json with { Encoding = japanese });
        bytes = japanese!.GetBytes("""["表",{"表":1}]""");
        Assert.Equal(["\"表\"", """{"表":1}"""], await reading.AllAsync(bytes, chunk: 1));
        Assert.Equal(["\"表\"", """{"表":1}"""], await reading.AllWithRestartsAsync(bytes));
    }

    [Fact]
    public async Task A_value_that_is_too_large_is_reported_without_being_held()
    {
        var bytes = Encoding.UTF8.GetBytes($$"""[{"a":"{{new string('x', 8 << 20)}}"},{}]""");
        var before = GC.GetAllocatedBytesForCurrentThread();
        var records = await _reading.AllAsync(bytes);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
        Assert.Equal(["The value in line 1 is longer than the limit of 200 bytes.", "{}"], records);
    }

    [Fact]
    public async Task Random_arrays_give_the_values_that_the_json_library_finds()
    {
        var random = new Random(5);
        for (var round = 0; round < 40; round++)
        {
            var array = new JsonArray([.. Enumerable.Range(0, random.Next(6)).Select(_ => RandomValue(random, 3))]);
            var text = array.ToJsonString(new JsonSerializerOptions { WriteIndented = round % 2 == 0 });
            string[] values = [.. array.Select(value => value?.ToJsonString() ?? "null")];
            await new Reading(Json, 1 << 20).AlwaysGivesAsync(text, values);
        }
    }

    private static JsonNode? RandomValue(Random random, int depth)
    {
        var count = random.Next(3);
        return random.Next(depth > 0 ? 6 : 3) switch
        {
            0 => null,
            1 => random.NextDouble() - 0.5,
            2 => new string(random.GetItems<char>("a ,:[]{}\"\\\né", count * 2)),
            3 => new JsonArray([.. Enumerable.Range(0, count).Select(_ => RandomValue(random, depth - 1))]),
            _ => new JsonObject(
                Enumerable.Range(0, count).Select(i => KeyValuePair.Create($"k{i}", RandomValue(random, depth - 1)))
            ),
        };
    }
}
