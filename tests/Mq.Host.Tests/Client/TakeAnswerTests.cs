namespace Mq.Host.Tests.Client;

/// <summary>A take's answer on its way from the routes to a client.</summary>
public sealed class TakeAnswerTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_take_arrives_though_a_handler_of_the_application_has_read_its_answer(bool closesStream)
    {
        await using var served = await ServedQueue.StartAsync();
        await served.Embedded.PublishAsync("m");
        served.Network.Set("take", async send =>
        {
            var answer = await send();
            await answer.Content.LoadIntoBufferAsync();
            using var log = new StreamReader(await answer.Content.ReadAsStreamAsync(), leaveOpen: !closesStream);
            await log.ReadToEndAsync();
            return answer;
        });

        var taken = await served.Remote.Pull("work").DrainAsync(max: 1).WaitAsync(MqProcess.Patience);

        Assert.Equal("m", Assert.Single(taken).Message.Text);
    }

    [Fact]
    public async Task An_answer_in_several_pieces_has_each_message_as_it_was_published()
    {
        await using var served = await ServedQueue.StartAsync();
        var headers = new Dictionary<string, string> { ["a"] = "\"é\\😀" };
        Message[] messages =
        [
            new("m"),
            new(new string('\u0001', 1 << 20)) { Key = "k", Headers = headers },
            new([.. Enumerable.Repeat((byte)0xff, 700_000)]) { Group = "g" },
            new("😀\u2028</script>") { DedupeKey = "d" },
        ];
        await served.Embedded.PublishBatchAsync(messages);

        var taken = await served.Remote.Pull("work").DrainAsync(max: 10);

        Assert.Equal(messages.Select(Describe).Order(), taken.Select(delivery => Describe(delivery.Message)).Order());

        static string Describe(Message m) =>
            $"{m.Key} {m.Group} {m.DedupeKey} {string.Concat(m.Headers)} {Convert.ToHexString(m.Body.Span)}";
    }
}
