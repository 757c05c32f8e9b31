using System.Net.Http.Json;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;

namespace Mq.Host.Tests.AspNetCore.Embedded;

public sealed class SignalRouteTests
{
    [Fact]
    public async Task The_history_has_the_authenticated_user_and_shows_any_other_name_as_a_claim()
    {
        await using var app = await StartWithUsersAsync(_ => { });
        var service = await app.TokenAsync("operators", name: "svc");
        var unnamed = await app.TokenAsync("operators");

        Assert.Equal("svc", await GiverAsync(app, service, claimed: null));
        Assert.Equal("svc", await GiverAsync(app, service, claimed: "svc"));
        Assert.Equal("alice via svc", await GiverAsync(app, service, claimed: "alice"));
        Assert.Equal("alice via an unnamed user", await GiverAsync(app, unnamed, claimed: "alice"));
        Assert.Equal("alice via an anonymous caller", await GiverAsync(app, token: null, claimed: "alice"));
        Assert.Null(await GiverAsync(app, token: null, claimed: null));
    }

    [Theory]
    [InlineData(null, "operate", "work")]
    [InlineData("operators", "operators", "operate")]
    public async Task A_signal_needs_its_own_policy_or_else_that_of_an_operator(
        string? signalPolicy,
        string allowedRole,
        string refusedRole
    )
    {
        await using var app = await StartWithUsersAsync(mq =>
        {
            mq.WorkPolicy = "work";
            mq.OperatePolicy = "operate";
            mq.SignalPolicy = signalPolicy;
        });
        var id = await app.Queue.PublishAsync("order");

        await SignalAsync(app, id, await app.TokenAsync(refusedRole), claimed: null).RefusedAsync(403, "denied");

        Assert.Equal("ann", await GiverAsync(app, await app.TokenAsync(allowedRole, name: "ann"), claimed: null));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task An_empty_body_approves_even_if_it_is_chunked(bool isChunked)
    {
        await using var app = await StartWithUsersAsync(_ => { });
        var id = await app.Queue.PublishAsync("order");
        using var request = new HttpRequestMessage(HttpMethod.Post, $"{Q}/consumers/approve/signal?id={id}");
        request.Content = new ByteArrayContent([]);
        request.Headers.TransferEncodingChunked = isChunked;

        using var response = await app.Http.SendAsync(request);

        Assert.Equal($$"""{"id":"{{id}}"}""", await response.Content.ReadAsStringAsync());
        var report = await app.Queue.GetMessageAsync(id);
        Assert.Equal(Signal.Approve(), report!.Deliveries.Single(delivery => delivery.Consumer == "approve").Signal);
    }

    private static Task<TestApp> StartWithUsersAsync(Action<MqEndpointOptions> configure) =>
        StartAsync(
            web =>
            {
                web.MapLogin();
                web.MapMq("/mq", configure);
            },
            Accounts.AddTokens,
            queue => queue.SignalConsumer("approve")
        );

    private static async Task<string?> GiverAsync(TestApp app, string? token, string? claimed)
    {
        var id = await app.Queue.PublishAsync("order");
        using var response = await SignalAsync(app, id, token, claimed);
        response.EnsureSuccessStatusCode();
        var report = await app.Queue.GetMessageAsync(id);
        return report!.History.Single(entry => entry.Event == "signalled").By;
    }

    private static async Task<HttpResponseMessage> SignalAsync(
        TestApp app,
        MessageId id,
        string? token,
        string? claimed
    )
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, $"{Q}/consumers/approve/signal?id={id}");
        request.Content = JsonContent.Create(new { by = claimed });
        request.Headers.Authorization = token is null ? null : new("Bearer", token);
        return await app.Http.SendAsync(request);
    }
}
