using System.Text.Encodings.Web;
using Microsoft.AspNetCore.Authentication;
using Microsoft.Extensions.Options;

namespace WebShop;

/// <summary>Authenticates programs by their bearer tokens.</summary>
internal sealed class TokenHandler(
    IOptionsMonitor<AuthenticationSchemeOptions> options,
    ILoggerFactory loggers,
    UrlEncoder encoder,
    IConfiguration configuration
) : AuthenticationHandler<AuthenticationSchemeOptions>(options, loggers, encoder)
{
    public const string Name = "Token";

    protected override Task<AuthenticateResult> HandleAuthenticateAsync()
    {
        var words = Request.Headers.Authorization.ToString().Split(' ', 2);
        var role = words is ["Bearer", var token] ? RoleOf(token) : null;
        if (role is null)
            return Task.FromResult(AuthenticateResult.Fail("The token is wrong."));
        var ticket = new AuthenticationTicket(ShopAccess.UserInRole(role, Name), Name);
        return Task.FromResult(AuthenticateResult.Success(ticket));
    }

    private string? RoleOf(string token)
    {
        if (ShopAccess.Matches(token, configuration[ShopAccess.WarehouseToken]))
            return "warehouse";
        return ShopAccess.Matches(token, configuration[ShopAccess.OperatorPassword]) ? "operator" : null;
    }
}
