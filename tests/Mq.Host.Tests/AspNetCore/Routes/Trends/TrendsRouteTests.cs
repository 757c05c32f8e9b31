using System.Net.Http.Json;
using System.Text.Json;

namespace Mq.Host.Tests.AspNetCore.Routes.Trends;

[Collection(nameof(ServedRoutes))]
public sealed class TrendsRouteTests(ServedRoutes routes)
{
    [Theory]
    [InlineData(Server.Host, "5m", 300, 2)]
    [InlineData(Server.Host, "1h", 3600, 15)]
    [InlineData(Server.Application, "1d", 86_400, 300)]
    public async Task Each_range_is_sampled_while_nobody_watches(Server server, string range, int seconds, int step)
    {
        var trends = default(JsonElement);

        await Patiently.UntilAsync("the queue is sampled", async () =>
        {
            trends = await routes[server].GetFromJsonAsync<JsonElement>($"v1/queues/handoff/trends/{range}");
            return trends.At("points").GetArrayLength() > 0;
        });

        Assert.Equal(seconds, (trends.At("to").GetDateTime() - trends.At("from").GetDateTime()).TotalSeconds);
        Assert.Equal(step, trends.Number("stepSeconds"));
        Assert.Equal("work", Assert.Single(trends.At("consumers").EnumerateArray()).Text("name"));
    }

    [Theory]
    [InlineData(Server.Host)]
    [InlineData(Server.Application)]
    public async Task An_unknown_range_or_queue_is_named_in_the_refusal(Server server)
    {
        var detail = await routes[server].GetAsync("v1/queues/q/trends/1w").RefusedAsync(400, "invalid");

        Assert.Equal("There is no range '1w'. The ranges are: 5m, 1h, 1d.", detail);
        await routes[server].GetAsync("v1/queues/none/trends/5m").RefusedAsync(404, "not-found");
    }
}
