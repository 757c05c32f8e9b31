using System.Net;
using System.Net.Http.Json;
using System.Text.Json;
using Mq.Host.Tests.AspNetCore.Dashboard;
using Mq.Host.Tests.AspNetCore.Embedded;

namespace Mq.Host.Tests.Samples;

public sealed class WebShopTests(BrowserRig browser) : IClassFixture<BrowserRig>, IDisposable
{
    private const string Password = "operator-secret";
    private const string WarehouseToken = "warehouse-secret";

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task An_order_is_charged_shipped_by_the_warehouse_and_refunded_only_when_cancelled()
    {
        using var shop = await StartShopAsync();
        using var warehouse = StartWarehouse(shop);
        Assert.Equal("Healthy", await shop.Http.GetStringAsync("/health"));

        var order = await PlaceAsync(shop, total: 25);

        await shop.Process.WaitForLineAsync("attempt 1 failed, retry in 1s: TimeoutException: The bank is busy.");
        await warehouse.WaitForLineAsync("Shipping order");
        var shipped = await UntilItHasAsync(shop, order, "trackingNumber");
        Assert.Equal(JsonValueKind.Null, shipped.GetProperty("refund").ValueKind);
        (await shop.Http.PostAsync($"{order}/cancel", null)).EnsureSuccessStatusCode();
        await UntilItHasAsync(shop, order, "refund");

        // The warehouse's waiting request does not hold the shop's stop up, and it outlives the shop.
        (await shop.Process.SignalAsync("TERM")).Succeeded();
        (await warehouse.SignalAsync("TERM")).Succeeded();
    }

    [Fact]
    public async Task An_order_that_is_in_flight_at_SIGTERM_is_taken_and_charged_after_the_restart()
    {
        using (var shop = await StartShopAsync())
            Assert.Equal("HTTP/1.1 202 Accepted", await shop.PostDuringStopAsync("/orders", """{"total":25}"""));

        using var again = await StartShopAsync();
        using var warehouse = StartWarehouse(again);

        await warehouse.WaitForLineAsync("Shipping order");
    }

    [Fact]
    public async Task The_command_line_reaches_the_shop_with_the_operators_secret_alone()
    {
        using var shop = await StartShopAsync();
        await PlaceAsync(shop, total: 2500);
        var id = (await shop.Process.WaitForLineAsync("is dead")).Split(' ')[^1];

        var shown = (await RunAsync(Password, "show", "orders", id)).Succeeded();

        Assert.Contains("type=order-placed", shown);
        Assert.Contains("at WebShop.Bank.ChargeAsync", shown);
        Assert.NotEqual(0, (await RunAsync(WarehouseToken, "show", "orders", id)).ExitCode);
        Assert.Equal(HttpStatusCode.Unauthorized, (await shop.Http.GetAsync("/mq/v1/queues")).StatusCode);

        async Task<Finished> RunAsync(string token, params string[] arguments)
        {
            using var mq = new MqProcess(
                _folder.Root,
                $"{shop.Url}mq",
                arguments,
                environment: new() { ["MQ_TOKEN"] = token }
            );
            return await mq.WaitForExitAsync();
        }
    }

    [BrowserFact]
    public async Task An_operator_signs_in_sees_why_an_order_is_dead_and_redrives_it()
    {
        using var shop = await StartShopAsync();
        await PlaceAsync(shop, total: 2500);
        var id = (await shop.Process.WaitForLineAsync("is dead")).Split(' ')[^1];

        await browser.VisitAsync($"{shop.Url}mq", async page =>
        {
            await page.EnterAsync("Password", Password);
            await page.Part("Graph of consumers").SaysAsync("charge");
            await page.GotoAsync($"{shop.Url}mq/#/orders/messages/{id}");
            await page.Part("Deliveries").SaysAsync("CardDeclinedException: The card was declined.");
            await page.Part("Deliveries").GetByText("Causes and stack").ClickAsync();
            await page.Part("Deliveries").SaysAsync("at WebShop.Bank.ChargeAsync");
            await page.ActAsync($"Redrive {id}", "Redrive 1 message");
            await page.Part("Timeline").SaysAsync("redriven");
        });
    }

    private static async Task<Uri> PlaceAsync(SampleApp shop, decimal total)
    {
        using var answer = await shop.Http.PostAsJsonAsync("/orders", new { total });
        return answer.EnsureSuccessStatusCode().Headers.Location!;
    }

    private static async Task<JsonElement> UntilItHasAsync(SampleApp shop, Uri order, string field)
    {
        JsonElement found = default;
        await Patiently.UntilAsync($"the order has a {field}", async () =>
        {
            found = await shop.Http.GetFromJsonAsync<JsonElement>(order);
            return found.GetProperty(field).ValueKind == JsonValueKind.String;
        });
        return found;
    }

    private Task<SampleApp> StartShopAsync() =>
        SampleApp.StartAsync(
            "samples/WebShop",
            _folder,
            $"--Shop:OperatorPassword={Password}",
            $"--Shop:WarehouseToken={WarehouseToken}"
        );

    private MqProcess StartWarehouse(SampleApp shop) =>
        new(
            _folder.Root,
            null,
            [$"--MqClient:Url={shop.Url}mq", $"--MqClient:Token={WarehouseToken}"],
            Checkout.Program("samples/Warehouse")
        );
}
