using System.Globalization;
using System.Text;
using System.Text.Json;
using CsvHelper;
using Mq.AspNetCore.Audit;

namespace Mq.Host.Tests.AspNetCore.Audit;

public sealed class AuditWriterTests
{
    private static readonly DateTimeOffset Noon = new(2026, 1, 2, 13, 0, 0, TimeSpan.FromHours(1));

    [Theory]
    [InlineData("a,\"b\"\nc", "a,\"b\"\nc")]
    [InlineData("=1+1", "'=1+1")]
    [InlineData("=A1,\"x\"", "'=A1,\"x\"")]
    [InlineData("+1", "'+1")]
    [InlineData("-1", "'-1")]
    [InlineData("@SUM(A1)", "'@SUM(A1)")]
    [InlineData("\t=1", "'\t=1")]
    public async Task A_csv_cell_stays_text(string text, string cell)
    {
        var written = await WriteAsync(
            AuditFormat.Csv,
            new AuditEntry(Noon, "accepted") { Content = new Message(text), Error = text }
        );
        using var csv = new CsvReader(new StringReader(written), CultureInfo.InvariantCulture);
        Assert.True(csv.Read() && csv.ReadHeader() && csv.Read());
        Assert.Equal(("2026-01-02T12:00:00.000000Z", cell, cell), (csv["time"], csv["body"], csv["error"]));
        Assert.False(csv.Read());
    }

    [Fact]
    public async Task Csv_with_no_entries_is_its_header() =>
        Assert.Equal(
            "time,message,event,consumer,attempt,started,error,body,bodyBase64,result,reason,retryAt\r\n",
            await WriteAsync(AuditFormat.Csv)
        );

    [Fact]
    public async Task A_json_line_has_the_fixed_fields_and_a_binary_body_in_base64()
    {
        var lines = (
            await WriteAsync(
                AuditFormat.Jsonl,
                new AuditEntry(Noon, "failed")
                {
                    Consumer = "c",
                    Attempt = 2,
                    Error = "two\nlines",
                },
                new AuditEntry(Noon, "accepted") { Content = new Message([0xFF, 0x00]) }
            )
        ).Split('\n');
        Assert.Equal(
            """{"time":"2026-01-02T12:00:00.000000Z","message":null,"event":"failed","consumer":"c","attempt":2,"started":null,"error":"two\nlines"}""",
            lines[0]
        );
        Assert.Equal("/wA=", JsonElement.Parse(lines[1]).GetProperty("bodyBase64").GetString());
    }

    private static async Task<string> WriteAsync(AuditFormat format, params AuditEntry[] entries)
    {
        var stream = new MemoryStream();
        var writer = new AuditWriter(stream, format);
        foreach (var entry in entries)
            await writer.WriteAsync(entry);
        await writer.FlushAsync();
        return Encoding.UTF8.GetString(stream.ToArray());
    }
}
