using System.Text;
using Mq.Host.Text;

namespace Mq.Host.Tests.Text;

public sealed class LineReaderTests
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
                Assert.Equal(
                    ["1 café", "2 \u0a0d\u010a😀", "5 last"],
                    await ReadAsync(new LineReader(new Trickle(bytes, chunk), 100))
                );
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
            Assert.Equal(
                [$"1 {first}", $"2 {second}"],
                await ReadAsync(new LineReader(new MemoryStream(encoding.GetBytes($"{first}\n{second}\n")), 100))
            );
    }

    [Fact]
    public async Task A_stray_zero_does_not_turn_utf8_into_utf16() =>
        Assert.Equal(["1 ab", "2 é"], await ReadAsync(new LineReader(new MemoryStream("ab\n\0é\n"u8.ToArray()), 100)));

    [Fact]
    public async Task Invalid_bytes_name_the_line_and_the_setting_and_reading_goes_on()
    {
        byte[] bytes = [.. "ok\ncaf"u8, 0xE9, .. "\nnext\n"u8];
        var lines = await ReadAsync(new LineReader(new MemoryStream(bytes), 100, encodingSetting: "source.encoding"));
        Assert.Matches("^Line 2 is not valid utf-8 .*source.encoding", lines[1]);
        Assert.Equal("3 next", lines[2]);

        Assert.True(TextEncodings.TryParse("windows-1252", out var legacy));
        Assert.Equal(
            ["1 ok", "2 café", "3 next"],
            await ReadAsync(new LineReader(new MemoryStream(bytes), 100, legacy))
        );
    }

    [Fact]
    public async Task An_overlong_line_is_reported_without_being_held()
    {
        var reader = new LineReader(
            new MemoryStream(Encoding.UTF8.GetBytes($"12345\n123456\n{new string('x', 8 << 20)}\nend")),
            5
        );
        var before = GC.GetAllocatedBytesForCurrentThread();
        var lines = await ReadAsync(reader);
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
        Assert.Equal(
            expected,
            string.Concat(await ReadAsync(new LineReader(new MemoryStream(Encoding.UTF8.GetBytes(text)), 100)))
        );

    private static async Task<List<string>> ReadAsync(LineReader reader)
    {
        var lines = new List<string>();
        await foreach (var line in reader.ReadAllAsync())
            lines.Add(line.Problem ?? $"{line.Number} {Encoding.UTF8.GetString(line.Body)}");
        return lines;
    }

    private sealed class Trickle(byte[] bytes, int chunk) : MemoryStream(bytes)
    {
        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
            base.ReadAsync(buffer[..Math.Min(chunk, buffer.Length)], cancellationToken);
    }
}
