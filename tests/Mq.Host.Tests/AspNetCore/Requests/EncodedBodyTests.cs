using System.Text;
using Microsoft.AspNetCore.Http;
using Mq.AspNetCore.Requests;

namespace Mq.Host.Tests.AspNetCore.Requests;

[Collection(nameof(ServedRoutes))]
public sealed class EncodedBodyTests(ServedRoutes routes)
{
    private const int MaxMessageSize = 2 << 20;
    private const string Text = """{"name":"Zoë","total":5}""";
    private const string Batch = """{"messages":[{"body":"Zoë"}]}""";
    private const string Gzip = "Content-Encoding: gzip";

    private static readonly Server[] Servers = Enum.GetValues<Server>();

    [Theory]
    [InlineData("gzip", "gzip")]
    [InlineData("X-GZIP", "gzip")]
    [InlineData("deflate", "deflate")]
    [InlineData("deflate", "raw")]
    [InlineData("br", "br")]
    [InlineData("identity", "")]
    [InlineData("UTF-8", "")]
    [InlineData("none", "")]
    [InlineData("gzip, br", "gzip br")]
    public async Task A_compressed_message_or_batch_is_decompressed(string encoding, string formats)
    {
        foreach (var server in Servers)
        {
            var header = $"Content-Encoding: {encoding}";
            Assert.Equal(Text, (await routes.StoreAsync(server, "q/messages", Compress(Text), header)).Text);
            Assert.Equal("Zoë", (await routes.StoreAsync(server, "q/batches", Compress(Batch), header)).Text);
        }

        byte[] Compress(string text) =>
            formats
                .Split(' ', StringSplitOptions.RemoveEmptyEntries)
                .Aggregate(Encoding.UTF8.GetBytes(text), (bytes, format) => Compressed.As(format, bytes));
    }

    [Fact]
    public async Task The_members_of_a_gzip_body_are_joined()
    {
        byte[] body = [.. Compressed.Gzip("one "), .. Compressed.Gzip("two")];

        Assert.Equal("one two", (await routes.StoreAsync(Server.Host, "q/messages", body, Gzip)).Text);
    }

    [Theory]
    [InlineData("gzip", "gzip")]
    [InlineData("deflate", "deflate")]
    [InlineData("deflate", "raw")]
    [InlineData("br", "br")]
    public async Task A_body_that_is_cut_anywhere_or_has_bytes_after_its_end_is_refused(string encoding, string format)
    {
        var whole = Compressed.As(format, Encoding.UTF8.GetBytes(Text + Text));
        var cut = Enumerable.Range(1, whole.Length - 1).Select(length => whole[..length]);
        byte[][] extended =
        [
            [.. whole, 0],
            [.. whole, 0x1F],
            [.. whole, .. "more"u8],
        ];

        foreach (var body in cut.Concat(extended))
        {
            var posting = routes.PostAsync(Server.Host, "q/messages", body, $"Content-Encoding: {encoding}");
            Assert.Contains($"Content-Encoding, {encoding}", await posting.RefusedAsync(400, "invalid"));
        }
    }

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task A_wrong_checksum_is_refused(Server server)
    {
        var body = Compressed.Gzip(Text);
        body[^6] ^= 1;

        Assert.Contains(
            "damaged",
            await routes.PostAsync(server, "q/messages", body, Gzip).RefusedAsync(400, "invalid")
        );
    }

    [Theory]
    [InlineData("Content-Encoding: zstd", "'zstd'")]
    [InlineData("Content-Encoding: gzip, gzip, gzip", "at most 2")]
    [InlineData("Content-Type: application/json; charset=klingon", "'klingon'")]
    [InlineData("Content-Type: text/plain; charset=utf-7", "'utf-7'")]
    public async Task An_unknown_compression_or_charset_gets_415(string header, string cause)
    {
        foreach (var server in Servers)
        {
            Assert.Contains(
                cause,
                await routes.PostAsync(server, "q/messages", [0xEB], header).RefusedAsync(415, "invalid")
            );
            Assert.Contains(
                cause,
                await routes.PostAsync(server, "q/purge", [0xEB], header).RefusedAsync(415, "invalid")
            );
        }
    }

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task The_size_limit_holds_for_the_decoded_body(Server server)
    {
        var largest = new string('x', MaxMessageSize);
        var bomb = Compressed.As("br", new byte[8 * MaxMessageSize]);
        var growsAsUtf8 = Encoding.Latin1.GetBytes(new string('ë', MaxMessageSize));

        Assert.Equal(largest, (await routes.StoreAsync(server, "q/messages", Compressed.Gzip(largest), Gzip)).Text);
        await routes
            .PostAsync(server, "q/messages", Compressed.Gzip(largest + 'x'), Gzip)
            .RefusedAsync(413, "too-large");
        await routes.PostAsync(server, "q/purge", bomb, "Content-Encoding: br").RefusedAsync(413, "too-large");
        await routes
            .PostAsync(server, "q/messages", growsAsUtf8, "Content-Type: text/plain; charset=latin1")
            .RefusedAsync(413, "too-large");
    }

    [Fact]
    public async Task A_small_body_waits_for_the_memory_that_it_needs_once_decompressed()
    {
        var budget = new BodyBudget(MaxMessageSize, MqError.Full);
        var memory = budget.SemaphoreFor(MaxMessageSize);
        var context = new DefaultHttpContext();
        context.Request.Headers.ContentEncoding = "gzip";
        context.Request.Body = new MemoryStream(Compressed.As("gzip", new byte[MaxMessageSize]));
        using var reader = new RequestBodyReader(context, budget, MaxMessageSize);
        using var other = memory.TryReserve(bytes: 1, bufferedBytes: 1)!;

        var reading = reader.ReadAsync(BodyFormat.OfMessage(context.Request), body => body.ToArray());

        Assert.True(memory.HasWaiters);
        other.Dispose();
        Assert.Equal(MaxMessageSize, (await reading)!.Length);
    }

    [Theory]
    [InlineData("utf-16", "utf-16le", true)]
    [InlineData("utf-16", "utf-16le", false)]
    [InlineData("UTF-16", "utf-16be", true)]
    [InlineData("\"utf-16\"", "utf-16be", false)]
    [InlineData("utf-16be", "utf-16be", false)]
    [InlineData("utf-32", "utf-32be", true)]
    [InlineData("utf-32", "utf-32le", false)]
    [InlineData("ISO-8859-1", "latin1", false)]
    [InlineData("windows-1252", "latin1", false)]
    [InlineData("cp1252", "latin1", false)]
    [InlineData("cp1250", "latin1", false)]
    [InlineData("ISO8859_1", "latin1", false)]
    [InlineData("latin_1", "latin1", false)]
    [InlineData("utf_16_le", "utf-16le", false)]
    [InlineData("'utf-8'", "utf-8", false)]
    [InlineData("utf-16le", "utf-16be", true)]
    [InlineData("utf-16be", "utf-16le", true)]
    public async Task Text_and_JSON_are_converted_from_their_charset(string charset, string actual, bool hasMark)
    {
        var encoding = Encoding.GetEncoding(actual);
        var json = $"Content-Type: application/json; charset={charset}";
        var text = $"Content-Type: text/plain;charset={charset}";

        foreach (var server in Servers)
        {
            var zipped = Compressed.As("gzip", Encode(Text));
            Assert.Equal(Text, (await routes.StoreAsync(server, "q/messages", zipped, json, Gzip)).Text);
            Assert.Equal("Zoë", (await routes.StoreAsync(server, "q/messages", Encode("Zoë"), text)).Text);
            Assert.Equal("Zoë", (await routes.StoreAsync(server, "q/batches", Encode(Batch), json)).Text);
        }

        byte[] Encode(string value) => encoding.GetBytes(hasMark ? '\uFEFF' + value : value);
    }

    [Theory]
    [InlineData("application/octet-stream; charset=utf-16")]
    [InlineData("text/xml; charset=iso-8859-1")]
    [InlineData("text/plain; charset=utf-8")]
    [InlineData("text/plain; charset=us-ascii")]
    [InlineData("not a type; charset")]
    public async Task Any_other_body_is_stored_as_it_was_sent(string contentType)
    {
        var message = await routes.StoreAsync(Server.Host, "q/messages", [0xEB, 0, 1], $"Content-Type: {contentType}");

        Assert.Equal([0xEB, 0, 1], message.Body.ToArray());
    }

    [Theory]
    [InlineData("ISO-8859-1")]
    [InlineData("utf-16")]
    [InlineData("klingon")]
    public async Task JSON_in_UTF8_is_read_as_that_under_a_wrong_charset(string charset)
    {
        var text = $"Content-Type: text/plain; charset={charset}";
        var json = $"Content-Type: application/json; charset={charset}";

        var batched = await routes.StoreAsync(Server.Host, "q/batches", Encoding.UTF8.GetBytes(Batch), text);
        var single = await routes.StoreAsync(Server.Host, "q/messages", Encoding.UTF8.GetBytes(Text), json);

        Assert.Equal("Zoë", batched.Text);
        Assert.Equal(Text, single.Text);
    }

    [Fact]
    public async Task The_byte_order_mark_of_UTF8_outranks_the_charset()
    {
        const string Header = "Content-Type: text/plain; charset=ISO-8859-1";

        var message = await routes.StoreAsync(Server.Host, "q/messages", "\uFEFFZoë"u8.ToArray(), Header);

        Assert.Equal("Zoë"u8.ToArray(), message.Body.ToArray());
    }

    [Fact]
    public async Task A_message_in_GBK_is_converted_even_if_it_is_valid_UTF8_by_chance()
    {
        const string Header = "Content-Type: application/json; charset=gbk";

        var message = await routes.StoreAsync(Server.Host, "q/messages", [(byte)'"', 0xC5, 0xAE, (byte)'"'], Header);

        Assert.Equal("\"女\"", message.Text);
    }

    [Theory]
    [InlineData("latin1")]
    [InlineData("utf-16le")]
    [InlineData("utf-16be")]
    public async Task A_batch_in_a_charset_that_it_does_not_name_is_refused_as_not_UTF8(string actual)
    {
        foreach (var server in Servers)
        {
            var posting = routes.PostAsync(server, "q/batches", Encoding.GetEncoding(actual).GetBytes(Batch));
            Assert.Contains("not valid UTF-8", await posting.RefusedAsync(400, "invalid"));
        }
    }

    [Fact]
    public async Task Bytes_that_are_not_valid_in_their_charset_are_refused()
    {
        const string Header = "Content-Type: text/plain; charset=utf-16";

        var posting = routes.PostAsync(Server.Host, "q/messages", [(byte)'a', 0, (byte)'b'], Header);

        Assert.Contains("charset, utf-16", await posting.RefusedAsync(400, "invalid"));
    }
}
