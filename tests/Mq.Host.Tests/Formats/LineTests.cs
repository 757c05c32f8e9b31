using System.Text;
using Mq.Host.Formats;
using Mq.Host.Text;

namespace Mq.Host.Tests.Formats;

public sealed class LineTests
{
    [Theory]
    [InlineData("utf-8", false)]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16BE", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-32", true)]
    public async Task Every_encoding_and_line_end_gives_the_same_lines_however_the_bytes_arrive(string name, bool mark)
    {
        var encoding = Encoding.GetEncoding(name);
        foreach (var end in new[] { "\n", "\r\n", "\r" })
        {
            // In UTF-16, each of the second line's characters holds the byte of a line end.
            byte[] bytes =
            [
                .. mark ? encoding.GetPreamble() : [],
                .. encoding.GetBytes($"café{end}\u0a0d\u010a😀{end}{end} \t{end}last"),
            ];
            foreach (var chunk in new[] { 1, 3, 1000 })
                Assert.Equal(["1 café", "2 \u0a0d\u010a😀", "5 last"], await ReadAsync(bytes, chunk: chunk));
        }
    }

    [Theory]
    [InlineData("Привет", "мир")]
    [InlineData("一上", "中文")]
    [InlineData("こんにちは", "世界")]
    [InlineData("مرحبا", "ok")]
    public async Task Utf16_without_a_mark_is_recognised_in_other_scripts(string first, string second)
    {
        foreach (var encoding in new[] { Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF8 })
            Assert.Equal([$"1 {first}", $"2 {second}"], await ReadAsync(encoding.GetBytes($"{first}\n{second}\n")));
    }

    [Fact]
    public async Task A_stray_zero_does_not_turn_utf8_into_utf16() =>
        Assert.Equal(["1 ab", "2 é"], await ReadAsync("ab\n\0é\n"u8.ToArray()));

    [Fact]
    public async Task Invalid_bytes_name_the_line_and_the_setting_and_reading_goes_on()
    {
        byte[] bytes = [.. "ok\ncaf"u8, 0xE9, .. "\nnext\n"u8];
        var lines = await ReadAsync(bytes, new InputOptions("source."));
        Assert.Matches("^Line 2 is not valid utf-8 .*source.encoding", lines[1]);
        Assert.Equal("3 next", lines[2]);

        Assert.True(TextEncodings.TryParse("windows-1252", out var legacy));
        Assert.Equal(["1 ok", "2 café", "3 next"], await ReadAsync(bytes, Reading.Lines with { Encoding = legacy }));
    }

    [Fact]
    public async Task An_overlong_line_is_reported_without_being_held()
    {
        var bytes = Encoding.UTF8.GetBytes($"12345\n123456\n{new string('x', 8 << 20)}\nend");
        var before = GC.GetAllocatedBytesForCurrentThread();
        var lines = await ReadAsync(bytes, maxBytes: 5);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
        Assert.Equal(
            [
                "1 12345",
                "Line 2 is longer than the limit of 5 bytes.",
                "Line 3 is longer than the limit of 5 bytes.",
                "4 end",
            ],
            lines
        );
    }

    [Theory]
    [InlineData("", "")]
    [InlineData("\n", "")]
    [InlineData("\ufeff", "")]
    [InlineData("a", "1 a")]
    [InlineData("\0\0\0\0after a hole\n", "1 after a hole")]
    public async Task The_smallest_inputs_are_read_rightly(string text, string expected) =>
        Assert.Equal(expected, string.Concat(await ReadAsync(Encoding.UTF8.GetBytes(text))));

    [Theory]
    [InlineData("x\n")]
    [InlineData("hi\n")]
    [InlineData("odd\n")]
    [InlineData("café\r\nПривет\r\n")]
    [InlineData("one\n\ntwo\nthree\nand a last line without its end")]
    [InlineData("no end!")]
    public async Task Utf8_that_is_appended_to_utf16_is_read_as_utf8(string appended)
    {
        var lines = appended.Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries);
        foreach (var encoding in new[] { Encoding.Unicode, Encoding.BigEndianUnicode })
        {
            byte[] bytes =
            [
                .. encoding.Preamble,
                .. encoding.GetBytes("日本\r\n"),
                .. Encoding.UTF8.GetBytes(appended),
            ];
            var reading = new Reading(Reading.Lines);
            Assert.Equal(["日本", .. lines], await reading.AllAsync(bytes));
            Assert.Equal(["日本", .. lines], await reading.AllAsync(bytes, chunk: 1));
        }
    }

    [Theory]
    [InlineData("hi")]
    [InlineData("odd")]
    [InlineData("a line that is long enough to be sure of")]
    public async Task Two_writers_may_take_turns_with_utf16_and_utf8(string narrow)
    {
        var wide = Encoding.Unicode.GetBytes("wide\r\n");
        byte[] bytes = [.. Encoding.Unicode.Preamble, .. wide, .. Encoding.UTF8.GetBytes(narrow + "\n"), .. wide];
        var reading = new Reading(Reading.Lines);
        Assert.Equal(["wide", narrow, "wide"], await reading.AllAsync(bytes));
        Assert.Equal(["wide", narrow, "wide"], await reading.AllWithRestartsAsync(bytes));
    }

    [Fact]
    public async Task Utf8_goes_on_in_a_utf16_line_that_had_no_end_and_may_be_long()
    {
        var longLine = new string('é', 100_000);
        byte[] bytes = [.. Encoding.Unicode.GetBytes("\ufefflast"), .. Encoding.UTF8.GetBytes($"\nnew\n{longLine}\n")];
        Assert.Equal(["last", "new", longLine], await new Reading(Reading.Lines, 1 << 20).AllAsync(bytes));
    }

    [Theory]
    [InlineData("中上海\n上\n中上海")]
    [InlineData("ਰਾਮ\nਰ\nਰਾਮ।ਰ ਰਾਮ\nਰਾਮ")]
    [InlineData("あいうえおかきくけこさしすせそた\nあいうえお上かきくけこさしすせそたちつてと\n")]
    public async Task Utf16_whose_bytes_could_be_utf8_stays_utf16(string text)
    {
        var bytes = Encoding.Unicode.GetBytes("\ufeff" + text);
        var lines = text.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Assert.Equal(lines, await new Reading(Reading.Lines).AllAsync(bytes));
        Assert.Equal(lines, await new Reading(Reading.Lines).AllAsync(bytes, chunk: 1));
    }

    [Fact]
    public async Task Other_mixtures_of_encodings_are_refused_and_not_garbled()
    {
        var reading = new Reading(Reading.Lines);
        byte[] legacy = [.. Encoding.Unicode.GetBytes("\ufeffok\n"), .. Encoding.Latin1.GetBytes("café\n")];
        Assert.StartsWith("Line 2 is not valid utf-8", (await reading.AllAsync(legacy))[1]);
        foreach (var text in new[] { "hello\n", "Привет\n" })
        {
            byte[] wide = [.. "\ufeffok\n"u8, .. Encoding.Unicode.GetBytes(text)];
            Assert.StartsWith("Line 2 is not valid utf-8", (await reading.AllAsync(wide))[1]);
        }
    }

    [Theory]
    [InlineData("[\n  {\n", "input", "--format json")]
    [InlineData("{\n  \"a\": 1\n}", "input", "--format json")]
    [InlineData("[{\"a\":1},{\"a\":2},{\"a\":3},{\"a\":4},{\"a\":5},{\"a\":6}]", "input", "--format json")]
    [InlineData("{\"id\": 1,\n \"n\": 2}", "input", "--format json")]
    [InlineData("[\"a\",\n \"b\"]", "input", "--format json")]
    [InlineData("{\"a\":\"a line that is longer than the limit\"}\n{}", "input", null)]
    [InlineData("[    0.000000] Linux version\n", "input", null)]
    [InlineData("id;total\n1;2,50", "input", "--format csv")]
    [InlineData("name,city,land\nAl,Rome,Italy", "input", "--format csv")]
    [InlineData("anything", "Orders.CSV", "--format csv")]
    [InlineData("{\"a\":1,\"b\":2}\n{\"a\":3,\"b\":4}", "orders.json", null)]
    [InlineData("[INFO] up\n[1,2]", "input", null)]
    [InlineData("[2026-12-19 10:00:00,123] a\n[2026-12-19 10:00:01,456] b", "input", null)]
    [InlineData("Hello, world, again\nBye, for, now", "input", null)]
    public async Task A_file_that_is_plainly_json_or_csv_gets_a_warning_unless_lines_are_asked_for(
        string text,
        string name,
        string? advice
    )
    {
        var unnamed = new Reading(Reading.Lines, maxBytes: 40) { FileName = name };
        await unnamed.AllAsync(text);
        if (advice is null)
            Assert.Empty(unnamed.Warnings);
        else
            Assert.Contains(advice, Assert.Single(unnamed.Warnings));

        var named = new Reading(Reading.Lines with { Format = InputFormat.Lines }) { FileName = name };
        await named.AllAsync(text);
        Assert.Empty(named.Warnings);
    }

    private static async Task<List<string>> ReadAsync(
        byte[] bytes,
        InputOptions? options = null,
        int maxBytes = 100,
        int chunk = int.MaxValue
    )
    {
        var records = await new Reading(options ?? Reading.Lines, maxBytes).RecordsAsync(bytes, chunk);
        return [.. records.Select(record => record.Problem ?? $"{record.FirstLine} {Reading.Show(record)}")];
    }
}
